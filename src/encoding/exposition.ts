// The Prometheus text format for very many series. It is written a metric at a time, which costs a fraction of what
// prom-client does, and 64-bit values keep every digit.
import { perObject } from '../support/memo.ts';
import type { Metric } from './model.ts';
import { labelText, type MetricList, type Samples, type Values } from './samples.ts';
import { toSampleValue } from './server-values.ts';

/** V8 gives a longer string pages of its own, which are dear. */
const CHUNK_CHARACTERS = 64 * 1024;

/** The samples of one or more metrics: a column for each metric, and a row for each set of labels. */
class Block {
  /** Each after a comma. */
  readonly labels: string[] = [];
  readonly rows: Values[] = [];
  private readonly lastWithLabels = new Map<string, string>();
  private endings: Partial<Record<',' | '{', string[]>> = {};

  /** Of two rows with the same labels from one cluster or server, the first stays. */
  add(common: string, own: string, values: Values): void {
    if (own) {
      if (this.lastWithLabels.get(own) === common) return;
      this.lastWithLabels.set(own, common);
    }
    this.labels.push(common + own);
    this.rows.push(values);
  }

  /** What stands between a metric's name, or its fixed labels, and each row's value. */
  endingsAfter(mark: ',' | '{'): readonly string[] {
    const ending = (labels: string): string =>
      labels ? [mark, labels.slice(1), '} '].join('') : mark === ',' ? '} ' : ' ';
    this.endings[mark] ??= this.labels.map(ending);
    return this.endings[mark];
  }
}

interface Column {
  readonly metric: Metric;
  readonly block: Block;
  readonly position: number;
}

const textsOf = perObject(({ name, family = name, help, type, fixed }: Metric) => {
  const line = help
    .slice(0, 1024)
    .replace(/\p{Cc}/gu, ' ')
    .replaceAll('\\', '\\\\');
  const labels = labelText(fixed);
  return {
    header: `# HELP ${family} ${line}\n# TYPE ${family} ${type}\n`,
    opening: [name, labels && '{', labels.slice(1)].join(''),
    mark: labels ? (',' as const) : ('{' as const),
  };
});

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
  for (const { common, metrics, labels, values } of all) {
    metrics.forEach((key, at) => {
      (blocks.get(key) ?? addBlock(key)).add(common, labels[at] as string, values[at] as Values);
    });
  }
  return families.values();
}

/** In pieces, so that the text of a fleet is never in memory at once. */
export function* exposition(all: Iterable<Samples>): Generator<string> {
  let parts: string[] = [];
  let length = 0;
  for (const family of familiesOf(all)) {
    let needsHeader = true;
    for (const { metric, block, position } of family) {
      const { header, opening, mark } = textsOf(metric);
      const endings = block.endingsAfter(mark);
      for (let at = 0; at < endings.length; at++) {
        const row = block.rows[at] as Values;
        const value = toSampleValue(typeof row === 'string' ? row : row[position]);
        if (value === undefined) continue;
        if (needsHeader) parts.push(header);
        needsHeader = false;
        const ending = endings[at] as string;
        parts.push(opening, ending, value, '\n');
        length += opening.length + ending.length;
        if (length < CHUNK_CHARACTERS) continue;
        yield parts.join('');
        [parts, length] = [[], 0];
      }
    }
  }
  if (parts.length > 0) yield parts.join('');
}
