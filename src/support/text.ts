import { distance } from 'fastest-levenshtein';

const CONTROLS = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** One line that cannot move a cursor, reorder text or start a new log entry. */
export function printable(text: string): string {
  return text.replace(CONTROLS, (control) => (/\s/.test(control) ? ' ' : '\ufffd'));
}

export function redact(text: string, secrets: readonly (string | undefined)[]): string {
  const longestFirst = secrets.filter((secret): secret is string => !!secret).sort((a, b) => b.length - a.length);
  return longestFirst.reduce((result, secret) => result.replaceAll(secret, '***'), text);
}

export function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

/** The known words that `word` may be a slip for, closest first. */
export function nearMisses(word: string, known: Iterable<string>): string[] {
  const wanted = word.toLowerCase().slice(0, 80);
  return [...known]
    .map((name) => ({ name, edits: distance(wanted, name.toLowerCase()) }))
    .filter(({ edits }) => edits <= Math.max(2, wanted.length / 4))
    .sort((a, b) => a.edits - b.edits)
    .slice(0, 3)
    .map(({ name }) => name);
}

export function didYouMean(word: string, known: Iterable<string>): string {
  const misses = nearMisses(word, known);
  return misses.length > 0 ? ` Did you mean ${misses.join(' or ')}?` : '';
}
