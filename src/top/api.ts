// The contract with `top` plugins. It imports nothing, and is published as mha-exporter/top.

export type Cell = string | number | null;
/** By column id. `cxn` is the server. */
export type Row = Readonly<Record<string, Cell | undefined>>;

export interface Column {
  readonly id: string;
  readonly title: string;
  readonly format?: 'time' | 'bytes' | 'percent';
  /** Shown only once the user chooses it. */
  readonly isHidden?: boolean;
  /** Shown as its growth in incremental mode. */
  readonly isCounter?: boolean;
  /** For a column that is computed from the others. */
  readonly value?: (row: Row) => Cell;
}

export interface PluginTable {
  readonly id: string;
  readonly title: string;
  /** The key of the mode that shows it. */
  readonly mode: string;
  /** Runs read-only on each server on view. Its lower-case column names are the column ids. */
  readonly sql: string;
  readonly columns: readonly Column[];
}

/** The default export of a plugin module. */
export interface Plugin {
  /** By table id. */
  readonly columns?: Readonly<Record<string, readonly Column[]>>;
  readonly tables?: readonly PluginTable[];
}
