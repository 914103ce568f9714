import { byName } from '../encoding/server-values.ts';
import type { Table } from './connection.ts';
import { classicAlias } from './vocabulary.ts';

/** Lower case, and nothing that a metric or field name could not hold. */
export const plainName: (name: string) => string = byName((name) =>
  name
    .slice(0, 200)
    .toLowerCase()
    .replace(/[^a-z0-9_]/g, '_'),
);

/** The names of a result. Servers of one version share one, so that a reading keeps only its values. */
export class Layout {
  readonly names: readonly string[];
  readonly positions = new Map<string, number>();
  /** The row that each name takes its value from. */
  readonly rows: number[] = [];

  /** Of two names that become one, the first stays. A new replication name also gets its classic one. */
  constructor(readonly rawNames: readonly string[]) {
    const add = (name: string | undefined, row: number): void => {
      if (name === undefined || this.positions.has(name)) return;
      this.positions.set(name, this.rows.length);
      this.rows.push(row);
    };
    const plain = rawNames.map(plainName);
    plain.forEach(add);
    plain.map(classicAlias).forEach(add);
    this.names = [...this.positions.keys()];
  }
}

const MOST_LAYOUTS = 64;
const layouts: Layout[] = [];

function layoutOf(rows: Table['rows'], nameAt: number): Layout {
  const known = layouts.find(
    ({ rawNames }) =>
      rawNames.length === rows.length && rawNames.every((name, index) => name === rows[index]?.[nameAt]),
  );
  if (known) return known;
  const layout = new Layout(rows.map((row) => String(row[nameAt])));
  layouts.unshift(layout);
  layouts.length = Math.min(layouts.length, MOST_LAYOUTS);
  return layout;
}

/** The result of SHOW STATUS or SHOW VARIABLES, by lower-case name. */
export class NamedValues implements Iterable<[string, string]> {
  constructor(
    readonly layout: Layout,
    /** In the order of the layout's names. Undefined where a value is withheld. */
    readonly values: readonly (string | undefined)[],
  ) {}

  static of({ columns, rows }: Table): NamedValues {
    const valueAt = columns[0]?.toLowerCase() === 'value' ? 0 : 1;
    const layout = layoutOf(rows, 1 - valueAt);
    return new NamedValues(
      layout,
      layout.rows.map((row) => rows[row]?.[valueAt]?.toString() ?? ''),
    );
  }

  get(name: string): string | undefined {
    return this.values[this.layout.positions.get(name) ?? -1];
  }

  map(change: (value: string, name: string) => string | undefined): NamedValues {
    return new NamedValues(
      this.layout,
      this.values.map((value, index) => (value === undefined ? value : change(value, this.layout.names[index] ?? ''))),
    );
  }

  *[Symbol.iterator](): Iterator<[string, string]> {
    for (const [index, name] of this.layout.names.entries()) {
      const value = this.values[index];
      if (value !== undefined) yield [name, value];
    }
  }

  toJSON(): Record<string, string> {
    return Object.fromEntries(this);
  }
}

/** Works something out once for each layout, such as the metric of each name. */
export function perLayout<T>(derive: (name: string) => T): (values: NamedValues) => readonly T[] {
  const known = new WeakMap<Layout, T[]>();
  return ({ layout }) => {
    const derived = known.get(layout) ?? layout.names.map(derive);
    known.set(layout, derived);
    return derived;
  };
}
