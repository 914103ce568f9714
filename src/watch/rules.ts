import { messageOf, UsageError } from '../support/errors.ts';
import { didYouMean } from '../support/text.ts';
import { findGauge, type Gauge } from './gauges.ts';

export interface Rule {
  readonly text: string;
  readonly gauge: Gauge;
  isCrossedBy(value: number | string): boolean;
}

const COMPARISONS = new Map<string, (value: number | string, threshold: number | string) => boolean>([
  ['>', (value, threshold) => value > threshold],
  ['<', (value, threshold) => value < threshold],
  ['=', (value, threshold) => value === threshold],
  ['>=', (value, threshold) => value >= threshold],
  ['<=', (value, threshold) => value <= threshold],
  ['!=', (value, threshold) => value !== threshold],
]);

function parseThreshold(text: string, comparison: string, { words }: Gauge): number | string {
  if (!words) {
    if (/^[-+]?(\d+(\.\d*)?|\.\d+)$/.test(text)) return Number(text);
    throw new UsageError(`the threshold "${text}" is not a number.`);
  }
  const word = words.find((each) => each.toLowerCase() === text.toLowerCase());
  if (word && (comparison === '=' || comparison === '!=')) return word;
  throw new UsageError(
    `this value takes = or != and one of ${words.join(', ')}.${word ? '' : didYouMean(text, words)}`,
  );
}

function parseRule(text: string): Rule {
  try {
    const parts = text.split(':');
    const [comparison = '', thresholdText = ''] = parts.slice(-2);
    const compare = COMPARISONS.get(comparison);
    if (!compare)
      throw new UsageError('it has to end in a comparison and a threshold, as in :>:10. Quote it for the shell.');
    const gauge = findGauge(parts.slice(0, -2));
    const threshold = parseThreshold(thresholdText, comparison, gauge);
    return { text, gauge, isCrossedBy: (value) => compare(value, threshold) };
  } catch (error) {
    throw new UsageError(`--watch ${text}: ${messageOf(error)}`);
  }
}

/** A comma separates rules only after a threshold, since a thread state can hold one too. */
export function parseRules(lists: readonly string[]): Rule[] {
  return lists.flatMap((list) => list.split(/(?<=:[<>=!]{1,2}:[^:,]{0,40}),/)).map((text) => parseRule(text.trim()));
}
