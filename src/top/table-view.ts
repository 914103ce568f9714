import type { Cell, Column, Row } from './api.ts';
import { compile, isTrue } from './expression.ts';
import type { Sample } from './parts.ts';
import type { TableSettings } from './settings.ts';
import type { Colour, Table } from './tables/table.ts';

/** What the user has done to a table for now, and is not saved. */
export interface Passing {
  /** The keys of built-in filters that are switched off. */
  readonly liftedFilters: Set<string>;
  quickFilter?: { readonly column: string | undefined; readonly pattern: RegExp };
  isGrouped?: boolean;
}

export interface TableView {
  readonly table: Table;
  readonly columns: readonly Column[];
  readonly rows: readonly { readonly cells: Row; readonly colour: Colour | undefined }[];
}

const COUNT: Column = { id: 'cnt', title: 'Count' };

export const words = (list: string | undefined): string[] => list?.split(/[\s,]+/).filter(Boolean) ?? [];

export function allColumns(table: Table, { customColumns = {} }: TableSettings): Column[] {
  return [
    ...table.columns,
    ...Object.entries(customColumns).map(([id, text]) => ({ id, title: id, value: compile(text) })),
  ];
}

/** One server's rows, with counters as their growth if that is asked for. */
export function serverRows(table: Table, server: string, history: readonly Sample[], isIncremental: boolean): Row[] {
  const rowsAt = (samples: readonly Sample[]): readonly Row[] => {
    const now = samples.at(-1);
    return now ? table.rows({ now, history: samples, isIncremental }) : [];
  };
  const counters = isIncremental ? table.columns.filter(({ isCounter }) => isCounter) : [];
  const before = counters.length > 0 ? rowsAt(history.slice(0, -1)) : [];
  return rowsAt(history).map((row, index) => {
    const { continuesBy: keys } = table;
    const last = keys ? before.find((other) => keys.every((id) => other[id] === row[id])) : before[index];
    const growths = counters.map(
      ({ id }) => [id, Number(row[id] ?? Number.NaN) - Number(last?.[id] ?? Number.NaN)] as const,
    );
    return {
      cxn: server,
      ...row,
      ...Object.fromEntries(growths.map(([id, growth]) => [id, growth >= 0 ? growth : null])),
    };
  });
}

function withComputed(row: Row, columns: readonly Column[]): Row {
  const full: Record<string, Cell | undefined> = { ...row };
  for (const { id, value } of columns) {
    try {
      if (value) full[id] = value(full);
    } catch {
      // A plugin's fault costs one cell, and not the screen during an outage.
      full[id] = '(error)';
    }
  }
  return full;
}

/** Times give their longest, other numbers their sum. A group is no thread, so it has no id to kill. */
function grouped(rows: readonly Row[], keys: readonly string[], columns: readonly Column[]): Row[] {
  const groups = new Map<string, Row[]>();
  for (const row of rows) {
    const key = JSON.stringify(keys.map((id) => row[id]));
    const members = groups.get(key) ?? [];
    members.push(row);
    groups.set(key, members);
  }
  const combine = (members: readonly Row[], { id, format }: Column): Cell => {
    const [first = null, ...rest] = members.map((row) => row[id] ?? null);
    if (keys.includes(id)) return first;
    if (/thread(_id)?$/.test(id)) return null;
    if (typeof first !== 'number') return rest.every((cell) => cell === first) ? first : '(several)';
    const total = rest.reduce<number>(
      (sum, cell) => (format === 'time' ? Math.max(sum, Number(cell)) : sum + Number(cell)),
      first,
    );
    return format === 'percent' ? total / members.length : total;
  };
  return [...groups.values()].map((members) => ({
    ...Object.fromEntries(columns.map((column) => [column.id, combine(members, column)])),
    cnt: members.length,
  }));
}

function sorted(rows: readonly Row[], order: readonly string[], keys: Table['sortKeys']): Row[] {
  const compare = (a: Cell | undefined, b: Cell | undefined): number =>
    typeof a === 'string' || typeof b === 'string'
      ? String(a ?? '').localeCompare(String(b ?? ''))
      : (a ?? -1) - (b ?? -1);
  return rows.toSorted((a, b) => {
    for (const term of order) {
      const id = term.replace(/^[-+]/, '');
      const key = keys?.[id] ?? id;
      const difference = compare(a[key] ?? a[id], b[key] ?? b[id]);
      if (difference !== 0) return term.startsWith('-') ? -difference : difference;
    }
    return 0;
  });
}

/** Computes, filters, groups, sorts and colours, in that order. */
export function viewOf(table: Table, input: readonly Row[], settings: TableSettings, passing: Passing): TableView {
  const known = allColumns(table, settings);
  const builtIn = Object.entries(table.filters ?? {}).filter(([key]) => !passing.liftedFilters.has(key));
  const filters = [...builtIn, ...Object.entries(settings.filters ?? {})].map(([, text]) => compile(text));
  const { quickFilter } = passing;
  const matchesQuickly = (row: Row): boolean =>
    !quickFilter ||
    (quickFilter.column ? [row[quickFilter.column]] : Object.values(row)).some((cell) =>
      quickFilter.pattern.test(String(cell ?? '')),
    );
  const kept = input
    .map((row) => withComputed(row, known))
    .filter((row) => filters.every((filter) => isTrue(filter(row))) && matchesQuickly(row));

  const keys = words(settings.groupBy ?? table.groupBy);
  const chosen = settings.columns
    ? words(settings.columns).flatMap((id) => known.find((column) => column.id === id) ?? [])
    : known.filter(({ isHidden }) => !isHidden);
  const groupedColumns = [
    ...known.filter(({ id }) => keys.includes(id)),
    COUNT,
    ...chosen.filter(({ id }) => !keys.includes(id)),
  ];
  const rules = [...(settings.colours ?? []), ...(table.colours ?? [])].map(({ when, colour }) => ({
    holds: compile(when),
    colour,
  }));
  return {
    table,
    columns: passing.isGrouped ? groupedColumns : chosen,
    rows: sorted(
      passing.isGrouped ? grouped(kept, keys, known) : kept,
      words(settings.sort ?? table.sort),
      table.sortKeys,
    ).map((cells) => ({
      cells,
      colour: rules.find(({ holds }) => isTrue(holds(cells)))?.colour,
    })),
  };
}
