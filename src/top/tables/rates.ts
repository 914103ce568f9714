import type { InnodbReport } from '../../mysql/innodb-report/report.ts';
import type { Figure } from '../../mysql/innodb-report/scan.ts';
import type { InnodbCounters } from '../../mysql/reads/innodb-counters.ts';
import { PARTS, type Sample } from '../parts.ts';
import { type Field, type Table, type TableInput, tableOf } from './table.ts';

type Counter<T> = (part: T, counters: InnodbCounters) => Figure | undefined;

/**
 * Figures from two readings. The report's own averages run from whenever anyone last asked for one,
 * and are a thousand times too high if that was in the same second. They serve only for a file's single report.
 */
export interface Rates<T> {
  perSecond(counter: Counter<T>, average: Figure): Figure;
  ratio(dividend: Counter<T>, divisor: Counter<T>, average: Figure): Figure;
}

function earlierSample({ now, history }: TableInput): Sample | undefined {
  const earlier = history.at(-2);
  return earlier?.get(PARTS.innodb) && earlier.at < now.at ? earlier : undefined;
}

const showsAverages = (input: TableInput): boolean => input.now.isFromFile && !earlierSample(input);

function ratesOf<T>(input: TableInput, pick: (report: InnodbReport) => T | null): Rates<T> {
  if (showsAverages(input)) return { perSecond: (_, average) => average, ratio: (_a, _b, average) => average };
  const [now, earlier] = [input.now, earlierSample(input)];
  const valueIn = (sample: Sample | undefined, counter: Counter<T>): number => {
    const report = sample?.get(PARTS.innodb);
    const part = report && pick(report);
    return (part ? counter(part, sample?.get(PARTS.innodbCounters) ?? {}) : null) ?? Number.NaN;
  };
  const growth = (counter: Counter<T>): number => valueIn(now, counter) - valueIn(earlier, counter);
  // A counter that fell was reset, as by a restart.
  const divide = (a: number, b: number): Figure => (a >= 0 && b > 0 ? a / b : null);
  return {
    perSecond: (counter) => divide(growth(counter), (now.at - (earlier?.at ?? now.at)) / 1000),
    ratio: (dividend, divisor) => divide(growth(dividend), growth(divisor)),
  };
}

function averagesNotice(input: TableInput): string | undefined {
  const report = input.now.get(PARTS.innodb);
  if (!report || !showsAverages(input)) return undefined;
  return `with one report, rates are InnoDB's own averages over ${report.averagedSeconds ?? 'its last'} s${report.averagedSeconds === 0 ? ', which can be far too high' : ''}.`;
}

/** One row from one part of the report, with rates. */
export function rateTable<T>(
  details: Pick<Table, 'id' | 'title'> & { readonly needsCounters?: true },
  pick: (report: InnodbReport) => T | null,
  fields: readonly Field<T & Rates<T>>[],
): Table {
  const { id, title, needsCounters } = details;
  const needs = needsCounters ? [PARTS.innodb, PARTS.innodbCounters] : [PARTS.innodb];
  const list = (input: TableInput): (T & Rates<T>)[] => {
    const report = input.now.get(PARTS.innodb);
    const part = report && pick(report);
    return part ? [{ ...part, ...ratesOf(input, pick) }] : [];
  };
  return tableOf({ id, title, needs, hasRates: true, notice: averagesNotice }, list, fields);
}
