import { UsageError } from '../support/errors.ts';

const NUMBER = String.raw`[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?`;
const RANGE = new RegExp(`^(@)?(?:(${NUMBER}|~)?(:))?(${NUMBER})?$`, 'i');

/** A Nagios range as a test that says whether a value is alarming. */
export function parseRange(text: string): (value: number) => boolean {
  const [, inside, start = '0', colon, end] = RANGE.exec(text.trim()) ?? [];
  const low = start === '~' ? Number.NEGATIVE_INFINITY : Number(start);
  const high = end === undefined ? Number.POSITIVE_INFINITY : Number(end);
  if ((!colon && end === undefined) || low > high) {
    throw new UsageError(`"${text}" is not a range. Write N, N:, ~:N, A:B or @A:B, with A not above B.`);
  }
  return (value) => (value >= low && value <= high) === (inside !== undefined);
}
