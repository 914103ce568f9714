/** A figure that the report lacks is null, never 0. */
export type Figure = number | null;

/**
 * The numbers that a pattern captures. Patterns start with a literal or at the start of a line,
 * so that a long run of digits in query text cannot make them slow.
 */
export function figures(text: string, pattern: RegExp): Figure[] {
  return (pattern.exec(text)?.slice(1) ?? []).map((digits) => (digits === undefined ? null : Number(digits)));
}

export function figure(text: string, pattern: RegExp): Figure {
  const digits = pattern.exec(text)?.[1];
  return digits === undefined ? null : Number(digits);
}

export function words(text: string, pattern: RegExp): string | null {
  return pattern.exec(text)?.[1]?.trim() || null;
}

/** The pattern's captures under the given names. */
export function named<Name extends string>(text: string, pattern: RegExp, ...names: Name[]): Record<Name, Figure> {
  const found = figures(text, pattern);
  const result = {} as Record<Name, Figure>;
  names.forEach((name, index) => {
    result[name] = found[index] ?? null;
  });
  return result;
}

export function sum(values: readonly Figure[]): Figure {
  return values.some((value) => value !== null)
    ? values.reduce<number>((total, value) => total + (value ?? 0), 0)
    : null;
}

/** The server's local time as `YYYY-MM-DD hh:mm:ss`, from either of the ways that InnoDB writes it. */
export function leadingTime(text: string): string | null {
  const match = /^(\d{4}|\d\d)-?(\d\d)-?(\d\d)[ T]{1,2}(\d\d?):(\d\d:\d\d)/.exec(text.trimStart());
  if (!match) return null;
  const [, year = '', month, day, hour = '', rest] = match;
  return `${year.padStart(4, '20')}-${month}-${day} ${hour.padStart(2, '0')}:${rest}`;
}
