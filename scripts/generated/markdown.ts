export const GENERATED_NOTE = '<!-- Written by `npm run generate`. Change the definitions, not this page. -->';

export const code = (text: string): string => `\`${text}\``;

export function table(headings: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [line(headings), line(headings.map(() => '---')), ...rows.map(line)].join('\n');
}

export function page(title: string, ...blocks: readonly string[]): string {
  return `${[`# ${title}`, GENERATED_NOTE, ...blocks.filter(Boolean)].join('\n\n')}\n`;
}
