import type { Table } from '../dialect/rows.ts';

const sameCells = (a: readonly unknown[], b: readonly unknown[] | undefined): boolean => {
  if (a.length !== b?.length) return false;
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false;
  return true;
};

function sameTable(a: Table, b: Table): boolean {
  if (a.rows.length !== b.rows.length || !sameCells(a.columns, b.columns)) return false;
  for (let at = 0; at < a.rows.length; at++) if (!sameCells(a.rows[at] ?? [], b.rows[at])) return false;
  return true;
}

/** Keeping a longer one would cost more than working through it again. */
const MOST_ROWS = 100;

interface Known {
  readonly table: Table;
  readonly made: unknown;
}

const MOST_KEYS = 1000;
const ofAnyServer = new Map<string, Known>();

/**
 * Most answers of a server are what they were at the reading before, or what the server before it said, and what was
 * made of them can be used again.
 */
export class LastAnswers {
  private readonly known = new Map<string, Known>();

  /** Under one key, `make` has to depend on the table alone, and nobody may change its result. */
  derive<T>(key: string, table: Table, make: (table: Table) => T): T {
    if (table.rows.length > MOST_ROWS) return make(table);
    const own = this.known.get(key);
    if (own && sameTable(own.table, table)) return own.made as T;
    const other = ofAnyServer.get(key);
    const known = other && sameTable(other.table, table) ? other : { table, made: make(table) };
    if (ofAnyServer.size >= MOST_KEYS) ofAnyServer.clear();
    ofAnyServer.set(key, known);
    this.known.set(key, known);
    return known.made as T;
  }
}
