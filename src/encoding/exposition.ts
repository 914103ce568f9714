import type { Labels, Metric, SampleSink, SampleValue } from './model.ts';
import { toSampleValue } from './server-values.ts';

type MetricList = readonly (Metric | null)[];
type Values = readonly (string | undefined)[];

/** The samples of one or more metrics, a row for each set of labels. */
interface Block {
  /** From after the metric's fixed labels up to the value. */
  readonly labels: Uint8Array[];
  readonly rows: Values[];
}

interface Column {
  readonly metric: Metric;
  readonly block: Block;
  readonly position: number;
}

const CHUNK_BYTES = 256 * 1024;
const NEWLINE = 10;
const CLOSING_BRACE = 125;
const NO_LABELS = Buffer.from(' ');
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
  private readonly blocks = new Map<Metric | MetricList, Block>();
  private readonly families = new Map<string, Column[]>();

  /** A sink whose samples all carry these labels. Of two samples with the same labels, the first stays. */
  scope(common: Labels): SampleSink {
    const commonText = labelText(common);
    const commonBytes = closeLabels(commonText);
    const byObject = new Map<Labels, { bytes: Uint8Array; metrics: Set<Metric> }>();
    const byText = new Map<string, { bytes: Uint8Array; metrics: Set<Metric> }>();
    const add = (metric: Metric, value: SampleValue, labels?: Labels): void => {
      if (value === null || value === undefined) return;
      const row = [typeof value === 'string' ? value : String(Number(value))];
      if (!labels) {
        this.addRow(metric, commonBytes, row);
        return;
      }
      let known = byObject.get(labels);
      if (!known) {
        const text = labelText(labels);
        known = byText.get(text) ?? { bytes: closeLabels(commonText + text), metrics: new Set() };
        byObject.set(labels, known);
        byText.set(text, known);
      }
      if (!known.metrics.has(metric)) this.addRow(metric, known.bytes, row);
      known.metrics.add(metric);
    };
    return { add, addAll: (metrics, values) => this.addRow(metrics, commonBytes, values) };
  }

  /** The text in pieces that share one buffer: each is overwritten when the next is asked for. */
  *chunks(): Generator<Buffer> {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    let used = 0;
    for (const family of this.families.values()) {
      let header: Buffer | undefined = headerOf(family);
      for (const { metric, block, position } of family) {
        const prefix = prefixOf(metric);
        for (let index = 0; index < block.rows.length; index++) {
          const value = toSampleValue(block.rows[index]?.[position]);
          if (value === undefined) continue;
          const label = block.labels[index] as Uint8Array;
          if (used + (header?.length ?? 0) + prefix.length + label.length + value.length >= CHUNK_BYTES) {
            yield chunk.subarray(0, used);
            used = 0;
          }
          if (header) used += header.copy(chunk, used);
          header = undefined;
          chunk.set(prefix, used);
          used += prefix.length;
          // Turns the last comma into the closing brace, or takes the opening one back.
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

  private addRow(metrics: Metric | MetricList, labels: Uint8Array, values: Values): void {
    const block = this.blocks.get(metrics) ?? this.addBlock(metrics);
    block.labels.push(labels);
    block.rows.push(values);
  }

  private addBlock(metrics: Metric | MetricList): Block {
    const block: Block = { labels: [], rows: [] };
    this.blocks.set(metrics, block);
    for (const [position, metric] of ('name' in metrics ? [metrics] : metrics).entries()) {
      if (!metric) continue;
      const name = metric.family ?? metric.name;
      const family = this.families.get(name) ?? [];
      family.push({ metric, block, position });
      this.families.set(name, family);
    }
    return block;
  }
}

function headerOf([first]: readonly Column[]): Buffer {
  const { name, family = name, help, type } = (first as Column).metric;
  const line = help
    .slice(0, 1024)
    .replace(/\p{Cc}/gu, ' ')
    .replaceAll('\\', '\\\\');
  return Buffer.from(`# HELP ${family} ${line}\n# TYPE ${family} ${type}\n`);
}
