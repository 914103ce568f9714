// The Prometheus text format for very many series. prom-client takes many times as long, and rounds 64-bit values.
import { perObject } from '../support/memo.ts';
import type { Metric } from './model.ts';
import { labelText, type MetricList, type Samples, type Values } from './samples.ts';
import { toSampleValue } from './server-values.ts';

/** A probe gets a small one, since V8 counts even unused bytes towards its next full collection. */
const CHUNK_BYTES = { forEachSamples: 4096, most: 1024 * 1024 };
const MOST_BYTES_A_CHARACTER = 3;
const [OPEN, CLOSE, SPACE, NEWLINE] = [0x7b, 0x7d, 0x20, 0x0a];

/** The samples of one or more metrics: a column for each metric, and a row for each set of labels. */
class Block {
  readonly common: Buffer[] = [];
  readonly own: string[] = [];
  readonly rows: Values[] = [];
  private readonly lastWithLabels = new Map<string, Buffer>();

  /** Of two rows with the same labels from one cluster or server, the first stays. */
  add(common: Buffer, own: string, values: Values): void {
    if (own) {
      if (this.lastWithLabels.get(own) === common) return;
      this.lastWithLabels.set(own, common);
    }
    this.common.push(common);
    this.own.push(own);
    this.rows.push(values);
  }
}

interface Column {
  readonly metric: Metric;
  readonly block: Block;
  readonly position: number;
}

/** The format wants all lines of one name together. */
function familiesOf(all: Iterable<Samples>): Iterable<readonly Column[]> {
  const blocks = new Map<Metric | MetricList, Block>();
  const families = new Map<string, Column[]>();
  const addBlock = (metrics: Metric | MetricList): Block => {
    const block = new Block();
    blocks.set(metrics, block);
    ('name' in metrics ? [metrics] : metrics).forEach((metric, position) => {
      if (!metric) return;
      const name = metric.family ?? metric.name;
      const column = { metric, block, position };
      if (!families.get(name)?.push(column)) families.set(name, [column]);
    });
    return block;
  };
  let last = { text: '', bytes: Buffer.alloc(0) };
  for (const { common, metrics, labels, values } of all) {
    if (common !== last.text) last = { text: common, bytes: Buffer.from(common) };
    for (let at = 0; at < metrics.length; at++) {
      const key = metrics[at] as Metric | MetricList;
      (blocks.get(key) ?? addBlock(key)).add(last.bytes, labels[at] as string, values[at] as Values);
    }
  }
  return families.values();
}

const bytesOf = perObject(({ name, family = name, help, type, fixed }: Metric) => {
  const line = help
    .slice(0, 1024)
    .replace(/\p{Cc}/gu, ' ')
    .replaceAll('\\', '\\\\');
  return {
    header: `# HELP ${family} ${line}\n# TYPE ${family} ${type}\n`,
    opening: Buffer.from(name + labelText(fixed)),
    nameLength: name.length,
  };
});

/** Lines go straight into a buffer: as strings, those of a large fleet would be hundreds of megabytes of garbage. */
class Page {
  used = 0;
  /** Until the family has a line. */
  needsHeader = true;
  private bytes: Buffer;

  constructor(size: number) {
    this.bytes = Buffer.allocUnsafeSlow(size);
  }

  /** Writes as many rows as fit, and gives the next. */
  write({ metric, block, position }: Column, from: number): number {
    const { header, opening, nameLength } = bytesOf(metric);
    const { rows } = block;
    let [text, value]: (string | undefined)[] = [];
    for (let at = from; at < rows.length; at++) {
      const row = rows[at] as Values;
      const cell = typeof row === 'string' ? row : row[position];
      // Most servers have the value of the one before.
      if (cell !== text) value = toSampleValue(cell);
      text = cell;
      if (value === undefined) continue;
      const common = block.common[at] as Buffer;
      const own = block.own[at] as string;
      const most =
        opening.length + common.length + (header.length + own.length + value.length) * MOST_BYTES_A_CHARACTER;
      if (this.used + most > this.bytes.length) {
        if (this.used > 0) return at;
        this.bytes = Buffer.allocUnsafeSlow(most);
      }
      const { bytes } = this;
      let end = this.used + (this.needsHeader ? bytes.write(header, this.used) : 0);
      const labelsAt = end + nameLength;
      bytes.set(opening, end);
      end += opening.length;
      bytes.set(common, end);
      end += common.length;
      if (own) end += bytes.write(own, end);
      if (end > labelsAt) {
        // Each label stands after a comma, and the first comma becomes the brace.
        bytes[labelsAt] = OPEN;
        bytes[end++] = CLOSE;
      }
      bytes[end++] = SPACE;
      for (let digit = 0; digit < value.length; digit++) bytes[end++] = value.charCodeAt(digit);
      bytes[end++] = NEWLINE;
      this.used = end;
      this.needsHeader = false;
    }
    return rows.length;
  }

  take(): Buffer {
    const text = this.bytes.subarray(0, this.used);
    this.used = 0;
    return text;
  }
}

/** In chunks, each of which is overwritten by the next. */
export function* exposition(all: readonly Samples[]): Generator<Buffer> {
  const page = new Page(Math.min(CHUNK_BYTES.most, all.length * CHUNK_BYTES.forEachSamples));
  for (const family of familiesOf(all)) {
    page.needsHeader = true;
    for (const column of family) {
      for (let next = page.write(column, 0); next < column.block.rows.length; next = page.write(column, next))
        yield page.take();
    }
  }
  if (page.used > 0) yield page.take();
}
