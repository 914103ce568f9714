import type { ServerRead } from '../../mysql/collectors/collector.ts';
import type { InnodbReport } from '../../mysql/innodb-report/report.ts';
import type { Cell, Column, Row } from '../api.ts';
import { PARTS, type Sample } from '../parts.ts';

export const COLOURS = ['red', 'yellow', 'green', 'cyan', 'blue', 'magenta', 'dim', 'bold'] as const;
export type Colour = (typeof COLOURS)[number];

export interface ColourRule {
  readonly when: string;
  readonly colour: Colour;
}

export interface TableInput {
  readonly now: Sample;
  /** Oldest first, ending with `now`. */
  readonly history: readonly Sample[];
  readonly isIncremental: boolean;
}

/** A table as data: what it reads, and its columns. Nothing here draws. */
export interface Table {
  readonly id: string;
  readonly title: string;
  readonly needs: readonly ServerRead<unknown>[];
  readonly columns: readonly Column[];
  /** One server's rows. */
  rows(input: TableInput): readonly Row[];
  /** Column ids; a minus sign reverses one. */
  readonly sort?: string;
  /** For a column whose text does not sort as it should: the cell that does. */
  readonly sortKeys?: Readonly<Record<string, string>>;
  readonly groupBy?: string;
  /** Rows pass while an expression is true. The key that names one switches it off and on. */
  readonly filters?: Readonly<Record<string, string>>;
  /** The first rule that holds gives a row its colour. */
  readonly colours?: readonly ColourRule[];
  /** The column with the thread that a kill would end. */
  readonly threadColumn?: string;
  /** The column with that thread's statement. */
  readonly queryColumn?: string;
  /** Rows follow on from those of the last reading that agree in these columns. Without it, by their place. */
  readonly continuesBy?: readonly string[];
  /** Some columns are empty until the second reading. */
  readonly hasRates?: boolean;
  /** In place of `none`. */
  readonly emptyText?: string;
  /** What the reader of one server's rows has to know. */
  notice?(input: TableInput): string | undefined;
  /** Columns go down the screen, and rows across. */
  readonly isPivoted?: boolean;
  /** A summary above the mode's main table. */
  readonly isHeader?: boolean;
}

type Traits = Pick<Column, 'format' | 'isHidden' | 'isCounter'>;
/** A column with the way to get it from one of the things that the table lists. */
export type Field<T> = readonly [
  id: string,
  title: string,
  get: (item: T) => Cell | boolean | undefined,
  traits?: Traits,
];

export const TIME: Traits = { format: 'time' };
export const BYTES: Traits = { format: 'bytes' };
export const PERCENT: Traits = { format: 'percent' };
export const COUNTER: Traits = { isCounter: true };
export const HIDDEN: Traits = { isHidden: true };
export const SERVER_COLUMN: Column = { id: 'cxn', title: 'Server' };

type Details = Omit<Table, 'columns' | 'rows'>;

export function tableOf<T>(
  details: Details,
  list: (input: TableInput) => readonly (T | null | undefined)[] | null | undefined,
  fields: readonly Field<T>[],
): Table {
  const cell = (value: ReturnType<Field<T>[2]>): Cell => (typeof value === 'boolean' ? Number(value) : (value ?? null));
  return {
    ...details,
    columns: [SERVER_COLUMN, ...fields.map(([id, title, , traits]) => ({ id, title, ...traits }))],
    rows: (input) =>
      (list(input) ?? []).flatMap((item) =>
        item ? [Object.fromEntries(fields.map(([id, , get]) => [id, cell(get(item))]))] : [],
      ),
  };
}

export function innodbTable<T>(
  details: Omit<Details, 'needs'>,
  list: (report: InnodbReport) => readonly (T | null | undefined)[] | null | undefined,
  fields: readonly Field<T>[],
): Table {
  const fromReport = ({ now }: TableInput): ReturnType<typeof list> => {
    const report = now.get(PARTS.innodb);
    return report && list(report);
  };
  return tableOf({ ...details, needs: [PARTS.innodb] }, fromReport, fields);
}
