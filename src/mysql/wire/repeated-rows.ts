// Reaches into mysql2. The build inlines the locked version, and a test pins its use.
import type { Query } from 'mysql2';
import { byName } from '../../encoding/server-values.ts';
import { LIMITS } from '../../support/limits.ts';

interface Packet {
  readonly buffer: Buffer;
  readonly end: number;
  offset: number;
  readLengthCodedString(encoding: string): string | null;
}

type Columns = readonly { readonly encoding: string }[];
type Cells = readonly unknown[];

interface RowParser {
  next(packet: Packet, columns: Columns, options: unknown): Cells;
}

interface QueryState {
  _rowParser: RowParser;
  row(packet: Packet, connection: unknown): unknown;
}

const LONGEST_SHORT_TEXT = 250;

/** Where the cell at `start` ends, if it is this ASCII text; otherwise -1. */
function endOfCell(bytes: Buffer, start: number, text: string): number {
  const { length } = text;
  if (bytes[start] !== length || length > LONGEST_SHORT_TEXT) return -1;
  for (let at = 0; at < length; at++) {
    const code = text.charCodeAt(at);
    if (bytes[start + 1 + at] !== code || code > 127) return -1;
  }
  return start + 1 + length;
}

class ReusingParser implements RowParser {
  private at = 0;

  constructor(
    private readonly usual: RowParser,
    private readonly seen: Cells[],
  ) {}

  next(packet: Packet, columns: Columns, options: unknown): Cells {
    const at = this.at++;
    const seen = this.seen[at];
    const name = seen?.[0];
    const value = seen?.[1];
    let cells: Cells | undefined;
    if (columns.length === 2 && typeof name === 'string' && typeof value === 'string') {
      const nameEnd = endOfCell(packet.buffer, packet.offset, name);
      if (nameEnd > 0 && nameEnd < packet.end) {
        if (endOfCell(packet.buffer, nameEnd, value) === packet.end) return seen as Cells;
        packet.offset = nameEnd;
        cells = [name, packet.readLengthCodedString(columns[1]?.encoding ?? 'utf8')];
      }
    }
    cells ??= this.usual.next(packet, columns, options);
    if (at < LIMITS.namesPerResult) this.seen[at] = cells;
    return cells;
  }
}

const LISTS = ['SHOW GLOBAL STATUS', 'SHOW GLOBAL VARIABLES'];
const seenOn = byName((_version): Cells[][] => LISTS.map(() => []));

/**
 * These lists have the same names on all servers of a version, and most values are the same too. Comparing a cell's
 * bytes with the last one in its place costs a fraction of making a string of them.
 */
export function reuseRepeatedRows(query: Query, sql: string, serverVersion: string): void {
  const list = LISTS.indexOf(sql);
  const seen = list < 0 ? undefined : seenOn(serverVersion)[list];
  if (!seen) return;
  const state = query as unknown as QueryState;
  const { row } = state;
  // The driver calls this for the first row, when it has chosen its parser.
  state.row = (packet, connection) => {
    state._rowParser = new ReusingParser(state._rowParser, seen);
    return row.call(state, packet, connection);
  };
}
