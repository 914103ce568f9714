import type { Labels, Metric, SampleSink, SampleValue } from './model.ts';

interface Column {
  readonly metric: Metric;
  /** Each sample's labels, from after the fixed ones up to the value. */
  readonly labels: Uint8Array[];
  readonly values: string[];
}

const CHUNK_BYTES = 256 * 1024;
const NEWLINE = 10;
const CLOSING_BRACE = 125;
const prefixes = new WeakMap<Metric, Uint8Array>();

function labelText(labels: Labels | undefined): string {
  let text = '';
  for (const name in labels) {
    const value = (labels[name] ?? '').slice(0, 1024);
    // Other control characters are legal here, but would reach the terminal of whoever runs curl.
    const escaped = value.replace(/[\\"\p{Cc}]/gu, (char) =>
      char === '\n' ? '\\n' : /[\\"]/.test(char) ? `\\${char}` : '\ufffd',
    );
    text += `${name}="${escaped}",`;
  }
  return text;
}

const NO_LABELS = Buffer.from(' ');
const closeLabels = (text: string): Uint8Array => (text ? Buffer.from(`${text.slice(0, -1)}} `) : NO_LABELS);

function prefixOf(metric: Metric): Uint8Array {
  let prefix = prefixes.get(metric);
  if (!prefix) {
    // Its own memory: a slice of Node's shared pool would keep the whole pool alive.
    prefix = new TextEncoder().encode(`${metric.name}{${labelText(metric.fixed)}`);
    prefixes.set(metric, prefix);
  }
  return prefix;
}

/**
 * The Prometheus text format for very many series. Names and labels are encoded once and copied as
 * bytes, which costs a fraction of what prom-client does, and 64-bit values keep every digit.
 */
export class Exposition {
  private readonly columns = new Map<Metric, Column>();

  /** A sink whose samples all carry these labels. Of two samples with the same labels, the first stays. */
  scope(common: Labels): SampleSink {
    const commonText = labelText(common);
    const commonBytes = closeLabels(commonText);
    const seen = new Map<Labels, { bytes: Uint8Array; metrics: Set<Metric> }>();
    const seenByText = new Map<string, { bytes: Uint8Array; metrics: Set<Metric> }>();
    return {
      add: (metric, value, labels) => {
        if (value === null || value === undefined) return;
        if (!labels) return this.push(metric, commonBytes, value);
        let known = seen.get(labels);
        if (!known) {
          const text = labelText(labels);
          known = seenByText.get(text) ?? { bytes: closeLabels(commonText + text), metrics: new Set() };
          seen.set(labels, known);
          seenByText.set(text, known);
        }
        if (!known.metrics.has(metric)) this.push(metric, known.bytes, value);
        known.metrics.add(metric);
      },
    };
  }

  /** The text in pieces, so that a large fleet is never held in memory whole. */
  *chunks(): Generator<Buffer> {
    let chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    let used = 0;
    for (const family of this.families()) {
      let header: Buffer | undefined = headerOf(family);
      for (const { metric, labels, values } of family) {
        const prefix = prefixOf(metric);
        for (let index = 0; index < values.length; index++) {
          const label = labels[index] as Uint8Array;
          const value = values[index] as string;
          const length = (header?.length ?? 0) + prefix.length + label.length + value.length + 1;
          if (used + length > chunk.length) {
            yield chunk.subarray(0, used);
            chunk = Buffer.allocUnsafe(Math.max(CHUNK_BYTES, length));
            used = 0;
          }
          if (header) used += header.copy(chunk, used);
          header = undefined;
          chunk.set(prefix, used);
          used += prefix.length;
          // Takes back the opening brace, or turns the last comma into the closing one.
          if (label === NO_LABELS && metric.fixed) chunk[used - 1] = CLOSING_BRACE;
          else if (label === NO_LABELS) used--;
          chunk.set(label, used);
          used += label.length;
          for (let at = 0; at < value.length; at++) chunk[used++] = value.charCodeAt(at);
          chunk[used++] = NEWLINE;
        }
      }
    }
    if (used > 0) yield chunk.subarray(0, used);
  }

  private families(): Iterable<Column[]> {
    const families = new Map<string, Column[]>();
    for (const column of this.columns.values()) {
      const family = families.get(column.metric.name);
      if (family) family.push(column);
      else families.set(column.metric.name, [column]);
    }
    return families.values();
  }

  private push(metric: Metric, labels: Uint8Array, value: NonNullable<SampleValue>): void {
    let column = this.columns.get(metric);
    if (!column) {
      column = { metric, labels: [], values: [] };
      this.columns.set(metric, column);
    }
    column.labels.push(labels);
    column.values.push(typeof value === 'string' ? value : String(Number(value)).replace('Infinity', 'Inf'));
  }
}

function headerOf([first]: readonly Column[]): Buffer {
  const { name, help, type } = (first as Column).metric;
  return Buffer.from(`# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`);
}
