import { byName } from '../../encoding/server-values.ts';
import { plainName } from './named-values.ts';
import type { Row, Table } from './rows.ts';
import { inClassicWords } from './vocabulary.ts';

/** The columns of a replica status. Servers of one version share one. */
export class ReplicaColumns {
  /** In lower case, as the server words them. */
  readonly own: readonly string[];
  /** The same in master/slave words. */
  readonly classic: readonly string[];
  private readonly blank: Row;

  private constructor(given: readonly string[]) {
    this.own = given.map(plainName);
    this.classic = this.own.map(inClassicWords);
    this.blank = Object.fromEntries(this.classic.map((name) => [name, null]));
  }

  private static readonly byList = byName((list) => new ReplicaColumns(list.split('\0')));

  static of({ columns }: Table): ReplicaColumns {
    return ReplicaColumns.byList(columns.join('\0'));
  }

  /** Filling a copy of the blank keeps V8 from making a hash table of each row. */
  toRow(cells: Table['rows'][number]): Row {
    const row = { ...this.blank };
    for (let at = 0; at < this.classic.length; at++) row[this.classic[at] as string] = cells[at]?.toString() ?? null;
    return row;
  }
}
