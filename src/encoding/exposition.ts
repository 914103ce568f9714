import { perObject } from '../support/memo.ts';
import type { Labels, Metric, SampleSink } from './model.ts';
import {
  Block,
  type Column,
  CommonLabels,
  columnText,
  labelText,
  NO_MORE_LABELS,
  type Values,
} from './sample-block.ts';

type MetricList = readonly (Metric | null)[];

const CHUNK_CHARACTERS = 64 * 1024;
const [ZERO, ONE]: [Values, Values] = [['0'], ['1']];
const lastingEnding = perObject((labels: Labels) => [labelText(labels), NO_MORE_LABELS].join(''));

/**
 * The Prometheus text format for very many series. Samples are kept as tables and written a column at a time,
 * which costs a fraction of what prom-client does, and 64-bit values keep every digit.
 */
export class Exposition {
  readonly blocks = new Map<Metric | MetricList, Block>();
  /** The format wants all lines of one name together. */
  readonly families = new Map<string, Column[]>();

  /** Servers have mostly the same, so each is kept once. */
  private readonly endings = new Map<string, string>();

  /** A sink whose samples all carry these labels. Of two samples with the same labels, the first stays. */
  scope(common: Labels): SampleSink {
    const labels = new CommonLabels(labelText(common));
    let last: Labels | undefined;
    let ending = NO_MORE_LABELS;
    const addAll = (metrics: Metric | MetricList, values: Values, own?: Labels): void => {
      if (own !== last) ending = this.endingOf(own);
      last = own;
      (this.blocks.get(metrics) ?? this.addBlock(metrics)).add(labels, ending, values);
    };
    return {
      addAll,
      add(metric, value, own) {
        if (value === null || value === undefined) return;
        const text = typeof value === 'string' ? value : String(Number(value));
        addAll(metric, text === '0' ? ZERO : text === '1' ? ONE : [text], own);
      },
    };
  }

  *chunks(): Generator<Buffer> {
    let text = '';
    for (const family of this.families.values()) {
      let needsHeader = true;
      for (const column of family) {
        const lines = columnText(column, needsHeader);
        needsHeader &&= lines === '';
        text += lines;
        if (text.length < CHUNK_CHARACTERS) continue;
        yield Buffer.from(text);
        text = '';
      }
    }
    if (text) yield Buffer.from(text);
  }

  private endingOf(own: Labels | undefined): string {
    if (!own) return NO_MORE_LABELS;
    if (Object.isFrozen(own)) return lastingEnding(own);
    const text = labelText(own) + NO_MORE_LABELS;
    const known = this.endings.get(text);
    if (known === undefined) this.endings.set(text, text);
    return known ?? text;
  }

  private addBlock(metrics: Metric | MetricList): Block {
    const block = new Block(metrics);
    this.blocks.set(metrics, block);
    ('name' in metrics ? [metrics] : metrics).forEach((metric, position) => {
      if (!metric) return;
      const name = metric.family ?? metric.name;
      const column = { metric, block, position };
      if (!this.families.get(name)?.push(column)) this.families.set(name, [column]);
    });
    return block;
  }
}
