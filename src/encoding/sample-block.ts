import { perObject } from '../support/memo.ts';
import type { Labels, Metric } from './model.ts';
import { toSampleValue } from './server-values.ts';

export type Values = readonly (string | undefined)[];

/** Other control characters are legal in a label, but would reach the terminal of whoever runs curl. */
const SPECIAL = /[\\"\p{Cc}]/gu;
const escaped = (char: string): string => (char === '\n' ? '\\n' : /[\\"]/.test(char) ? `\\${char}` : '\ufffd');

export const NO_MORE_LABELS = '} ';

/** Each after a comma. */
export function labelText(labels: Labels | undefined): string {
  let text = '';
  for (const name in labels) text += `,${name}="${(labels[name] ?? '').slice(0, 1024).replace(SPECIAL, escaped)}"`;
  return text;
}

/** The labels that all samples of a sink share. */
export class CommonLabels {
  /** After the metric's fixed labels. */
  readonly following: string;
  readonly first: string;

  constructor(text: string) {
    this.following = text;
    this.first = text && `{${text.slice(1)}`;
  }
}

const openingOf = perObject((metric: Metric) => {
  const fixed = labelText(metric.fixed);
  return { hasFixed: fixed !== '', text: ['\n', metric.name, fixed && '{', fixed.slice(1)].join('') };
});

/** The samples of one or more metrics: a column for each metric, and a row for each set of labels. */
export class Block {
  readonly common: CommonLabels[] = [];
  /** The rest of each row's labels, with the brace and the space that end them. */
  readonly endings: string[] = [];
  readonly rows: Values[] = [];
  private lastWithEnding: Map<string, CommonLabels> | undefined;

  /** `key` is the metric or the list of them, and the same at every reading. */
  constructor(readonly key: object) {}

  /** Of two rows with the same labels of their own from one sink, the first stays. */
  add(common: CommonLabels, ending: string, values: Values): void {
    if (ending !== NO_MORE_LABELS) {
      this.lastWithEnding ??= new Map();
      if (this.lastWithEnding.get(ending) === common) return;
      this.lastWithEnding.set(ending, common);
    }
    this.common.push(common);
    this.endings.push(ending);
    this.rows.push(values);
  }

  /** The lines of one column. Empty if it holds no number. */
  lines(metric: Metric, position: number): string {
    const { hasFixed, text: opening } = openingOf(metric);
    const parts: string[] = [];
    for (let at = 0; at < this.rows.length; at++) {
      const value = toSampleValue((this.rows[at] as Values)[position]);
      if (value === undefined) continue;
      const common = this.common[at] as CommonLabels;
      const ending = this.endings[at] as string;
      if (hasFixed || common.first) parts.push(opening, hasFixed ? common.following : common.first, ending, value);
      else parts.push(opening, ending === NO_MORE_LABELS ? ' ' : `{${ending.slice(1)}`, value);
    }
    if (parts.length === 0) return '';
    parts[0] = opening.slice(1);
    parts.push('\n');
    return parts.join('');
  }
}

export interface Column {
  readonly metric: Metric;
  readonly block: Block;
  readonly position: number;
}

const headerOf = perObject(({ name, family = name, help, type }: Metric) => {
  const line = help
    .slice(0, 1024)
    .replace(/\p{Cc}/gu, ' ')
    .replaceAll('\\', '\\\\');
  return `# HELP ${family} ${line}\n# TYPE ${family} ${type}\n`;
});

/** The first column of a family that has any lines gets the header. */
export function columnText({ metric, block, position }: Column, needsHeader: boolean): string {
  const lines = block.lines(metric, position);
  return lines && needsHeader ? headerOf(metric) + lines : lines;
}
