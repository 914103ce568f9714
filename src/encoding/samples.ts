import { perObject } from '../support/memo.ts';
import type { Labels, Metric, SampleSink, SampleValue } from './model.ts';
import { byName } from './server-values.ts';

export type MetricList = readonly (Metric | null)[];
export type Values = string | readonly (string | undefined)[];

/** Other control characters are legal in a label, but would reach the terminal of whoever runs curl. */
const SPECIAL = /[\\"\p{Cc}]/gu;
const escaped = (char: string): string => (char === '\n' ? '\\n' : /[\\"]/.test(char) ? `\\${char}` : '\ufffd');
/** From this length on, V8 keeps the whole text that a string was cut from, such as an InnoDB report. */
const SHORTEST_SLICE = 13;

/** Each after a comma. */
export function labelText(labels: Labels | undefined): string {
  let text = '';
  for (const name in labels) text += `,${name}="${(labels[name] ?? '').slice(0, 1024).replace(SPECIAL, escaped)}"`;
  return text;
}

/** Servers have mostly the same, so each is kept once. */
const shared = byName((text) => text);
const lastingText = perObject<Labels, string>(labelText);

/** Some samples of one cluster or server, in the small form in which they wait for a scrape. */
export class Samples implements SampleSink {
  metrics: (Metric | MetricList)[] = [];
  /** Each row's own. */
  labels: string[] = [];
  values: Values[] = [];

  /** `common` is the text of the labels that all rows carry. */
  constructor(readonly common: string) {}

  add(metric: Metric, value: SampleValue, labels?: Labels): void {
    if (value === null || value === undefined) return;
    const text = typeof value === 'string' ? value : String(Number(value));
    this.addAll(metric, text.length < SHORTEST_SLICE ? text : ` ${text}`.trimStart(), labels);
  }

  addAll(metrics: Metric | MetricList, values: Values, labels?: Labels): void {
    this.metrics.push(metrics);
    this.labels.push(!labels ? '' : Object.isFrozen(labels) ? lastingText(labels) : shared(labelText(labels)));
    this.values.push(values);
  }

  /** For those that are kept: an array that has grown has room to spare. */
  compact(): void {
    [this.metrics, this.labels, this.values] = [this.metrics.slice(), this.labels.slice(), this.values.slice()];
  }
}
