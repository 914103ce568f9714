import { listThreads, type Thread } from '../mysql/collectors/coded/threads.ts';
import type { Table } from '../mysql/dialect/rows.ts';
import { isMysqlSince } from '../mysql/dialect/version.ts';
import type { Session } from '../mysql/session/session.ts';
import { isFatal } from '../mysql/wire/failure.ts';
import { messageOf, UsageError } from '../support/errors.ts';

/** A thread as the user saw it. */
export interface SeenThread {
  readonly id: number;
  /** Undefined if the row has no statement column. It may be cut short. */
  readonly query: string | undefined;
  readonly at: number;
}

export type FoundThread = Thread & { readonly at: number };

const LONGEST_QUERY = 65_536;
const PLAN_SECONDS = 3;

/** The thread that had this id when it was seen. A server counts its ids from the start again after a restart. */
export async function findThread(session: Session, { id, at: seenAt }: SeenThread): Promise<FoundThread> {
  const age = (Date.now() - seenAt) / 1000;
  const uptime = Number((await session.namedValues("SHOW GLOBAL STATUS LIKE 'Uptime'")).get('uptime'));
  // Uptime counts the ticks of a clock of whole seconds, so it can be up to one too high.
  if (!(uptime - 1 >= age)) throw new UsageError(`The server has restarted since thread ${id} was read.`);
  const thread = (await listThreads(session, LONGEST_QUERY)).find((each) => each.id === id && !each.isOurs);
  if (!thread) throw new UsageError(`Thread ${id} has ended.`);
  return { ...thread, at: Date.now() };
}

/** The thread list and InnoDB differ in white space, and in what they make of other characters than ASCII. */
const skeleton = (query: string): string => query.replace(/[^!-~]|\?/g, '');
const movedOn = (id: number): UsageError => new UsageError(`Thread ${id} has moved on from that statement.`);

export function requireSeenStatement(seen: SeenThread, now: Thread): void {
  if (!now.query) throw new UsageError(`Thread ${now.id} is not running a query.`);
  if (seen.query === undefined) return;
  const [before, current] = [skeleton(seen.query), skeleton(now.query)];
  // InnoDB cuts a statement short, but never before this many bytes.
  const mayBeCut = Buffer.byteLength(seen.query) >= 290;
  if (mayBeCut ? !current.startsWith(before) : current !== before) throw movedOn(now.id);
}

export function requireSameStatement(before: FoundThread, now: FoundThread): void {
  // The same text, sent again, has a younger clock. That counts whole seconds.
  const isYounger = now.seconds < before.seconds + (now.at - before.at) / 1000 - 2;
  if (now.query !== before.query || isYounger) throw movedOn(now.id);
}

export function requireSameClient(before: Thread, now: Thread): void {
  if (now.user !== before.user || now.host !== before.host)
    throw new UsageError(`Thread ${now.id} now belongs to ${now.user} from ${now.host}.`);
}

function planText({ columns, rows }: Table): string {
  const width = Math.max(...columns.map(({ length }) => length));
  return rows
    .map((row) =>
      columns.map((name, index) => `${name.padStart(width)}: ${row[index]?.toString() ?? 'NULL'}`).join('\n'),
    )
    .join('\n\n');
}

/**
 * The plan that the thread is following. Its text is never sent again: EXPLAIN of a statement takes
 * its locks, and can run its subqueries and stored functions.
 */
export async function runningPlan(session: Session, { id }: Thread): Promise<string> {
  const { version } = session;
  if (!version.isMariaDb && !isMysqlSince(version, 5_07_02))
    return 'This version cannot show the plan of a running statement.';
  // MariaDB asks the thread itself, which does not answer while it waits.
  // MySQL's tree format, the default of later versions, has no plan for an UPDATE or DELETE of one table.
  const sql = version.isMariaDb
    ? `SET STATEMENT max_statement_time = ${PLAN_SECONDS} FOR SHOW EXPLAIN FOR ${id}`
    : `EXPLAIN FORMAT=TRADITIONAL FOR CONNECTION ${id}`;
  try {
    const plan = await session.table(sql);
    return plan.rows.length > 0 ? planText(plan) : 'The server has no plan for this statement yet.';
  } catch (error) {
    if (isFatal(error)) throw error;
    return `The server gave no plan for this statement: ${messageOf(error)}`;
  }
}
