export type Cell = string | number | Buffer | null;
/** By lower-case column name. Values are text, so that 64-bit numbers stay exact. */
export type Row = Readonly<Record<string, string | null>>;

export interface Table {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly Cell[])[];
}

export type SqlValue = string | number | readonly (string | number)[];

const lowerCase = (column: string): string => column.toLowerCase();

export function toRows({ columns, rows }: Table, rename: (column: string) => string = lowerCase): Row[] {
  const names = columns.map(rename);
  return rows.map((cells) => {
    const row: Record<string, string | null> = Object.create(null);
    names.forEach((name, index) => {
      row[name] = cells[index]?.toString() ?? null;
    });
    return row;
  });
}
