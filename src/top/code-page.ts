/** What the user is told of a file that is not UTF-8, when no code page was named. */
export function codePageNotice(path: string, line: number | undefined, consequence: string): string {
  const fix = 'If it is in a legacy code page, name that with --encoding, such as gbk, shift_jis, cp1251 or latin1.';
  return `${path}${line ? `:${line}` : ''}: the text is not UTF-8, so ${consequence}. ${fix}`;
}
