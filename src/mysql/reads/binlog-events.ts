// Bounded looks into a server's binary logs. An event's text holds data, and is never kept.
import { optional, type Session } from '../session/session.ts';

export interface LogPoint {
  readonly file: string;
  readonly position: number;
}

export interface LogEvent extends LogPoint {
  readonly serverId: string;
}

/** What a server has logged from a point on. */
export type LogTail =
  | { readonly state: 'empty'; readonly wasShutDown?: boolean }
  | { readonly state: 'file_missing' }
  | { readonly state: 'shorter'; readonly size: number }
  | {
      readonly state: 'transactions';
      readonly first: LogEvent;
      readonly files: readonly string[];
      readonly end: LogPoint;
    }
  | { readonly state: 'unread'; readonly cause: string };

/** Whether a replica can start at a point. `rewritten`: the server logged all before it itself, which no replica does. */
export type LogStart =
  | { readonly state: 'usable' | 'file_missing' | 'no_event' | 'rewritten' }
  | { readonly state: 'unread'; readonly cause: string };

/** All that starting, stopping and rotating add. */
const HOUSEKEEPING = /^(Format_desc|Previous_gtids|Gtid_list|Binlog_checkpoint|Start_encryption|Stop|Rotate)$/i;
const MOST_FILES = 100;
const TAIL_EVENTS = 30;
const HEAD_EVENTS = 2000;
export const FIRST_EVENT = 4;
const HEADER_BYTES = 19;
const CHECKSUM_BYTES = 4;
/** A Rotate event has a position of this size before the name of the next file. */
const POSITION_BYTES = 8;
const MOST_ROTATIONS = 10;

/** The end of each file, oldest first. */
export async function fileEnds(session: Session): Promise<LogPoint[]> {
  const rows = await session.rows('SHOW BINARY LOGS');
  return rows.map((row) => ({ file: row.log_name ?? '', position: Number(row.file_size) }));
}

async function eventsFrom(session: Session, { file, position }: LogPoint, limit: number) {
  const rows = await session.rows('SHOW BINLOG EVENTS IN ? FROM ? LIMIT ?', [file, position, limit]);
  const events = rows.map((row) => ({
    file,
    position: Number(row.pos),
    serverId: row.server_id ?? '',
    type: row.event_type ?? '',
  }));
  const changes = events.filter(({ type }) => !HOUSEKEEPING.test(type));
  return { changes, lastType: events.at(-1)?.type, end: Number(rows.at(-1)?.end_log_pos) };
}

export async function readLogTail(session: Session, from: LogPoint): Promise<LogTail> {
  const all = await fileEnds(session);
  const index = all.findIndex(({ file }) => file === from.file);
  const [own, end] = [all[index], all.at(-1)];
  if (!own || !end) return { state: 'file_missing' };
  if (own.position < from.position) return { state: 'shorter', size: own.position };
  const files = all.slice(index);
  let lastType: string | undefined;
  for (const [offset, { file, position: size }] of files.entries()) {
    if (offset === MOST_FILES) return { state: 'unread', cause: `more than ${MOST_FILES} files follow` };
    const position = offset === 0 ? from.position : FIRST_EVENT;
    if (position === size) continue;
    const read = await eventsFrom(session, { file, position }, TAIL_EVENTS);
    const [first] = read.changes;
    if (first) return { state: 'transactions', first, files: files.slice(offset).map((each) => each.file), end };
    if (!(read.end >= size)) return { state: 'unread', cause: `${file} could not be read to its end` };
    if (offset === 0) lastType = read.lastType;
  }
  return { state: 'empty', wasShutDown: lastType === 'Stop' };
}

export async function readLogStart(session: Session, at: LogPoint, ownServerId: string): Promise<LogStart> {
  const size = (await fileEnds(session)).find(({ file }) => file === at.file)?.position;
  if (size === undefined) return { state: 'file_missing' };
  if (size < at.position) return { state: 'no_event' };
  const head = await eventsFrom(session, { file: at.file, position: FIRST_EVENT }, HEAD_EVENTS);
  if (size > at.position && !(await optional(eventsFrom(session, at, 1)))?.end) return { state: 'no_event' };
  const before = head.changes.filter(({ position }) => position < at.position);
  // A server that was the master earlier begins with its own events too, so all up to the point have to be seen.
  const isOwn =
    before.length > 0 && head.end >= at.position && before.every(({ serverId }) => serverId === ownServerId);
  return { state: isOwn ? 'rewritten' : 'usable' };
}

/** Whether the server itself wrote one of the first events from this point on. */
export async function hasOwnEvents(session: Session, from: LogPoint, ownServerId: string): Promise<boolean> {
  const { changes } = await eventsFrom(session, from, HEAD_EVENTS);
  return changes.some(({ serverId }) => serverId === ownServerId);
}

export interface LastStop {
  /** The binary log that the server was writing when it last stopped. */
  readonly file: string;
  /** It crashed then, or earlier and with no transaction logged since. */
  readonly hasCrashed: boolean;
}

/**
 * Only a shutdown ends a file with a Stop event, and only a running server ends one with a Rotate event.
 * `logsAll` says that a file without transactions shows that the server did nothing meanwhile.
 */
export async function readLastStop(
  session: Session,
  files: readonly LogPoint[],
  { hasChecksums, logsAll }: { hasChecksums: boolean; logsAll: boolean },
): Promise<LastStop | undefined> {
  const endsWith = async ({ file, position: size }: LogPoint, type: string, bodyBytes: number): Promise<boolean> => {
    const position = size - HEADER_BYTES - bodyBytes - (hasChecksums ? CHECKSUM_BYTES : 0);
    return position > FIRST_EVENT && (await optional(eventsFrom(session, { file, position }, 1)))?.lastType === type;
  };
  let last: LastStop | undefined;
  for (const closed of files.slice(-1 - MOST_ROTATIONS, -1).reverse()) {
    const { file } = closed;
    if (await endsWith(closed, 'Stop', 0)) last ??= { file, hasCrashed: false };
    else if (!(await endsWith(closed, 'Rotate', POSITION_BYTES + Buffer.byteLength(file))))
      return { file: last?.file ?? file, hasCrashed: true };
    if (
      last &&
      (!logsAll || (await eventsFrom(session, { file, position: FIRST_EVENT }, TAIL_EVENTS)).changes.length > 0)
    )
      break;
  }
  return last;
}
