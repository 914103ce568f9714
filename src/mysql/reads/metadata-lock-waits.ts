import { type Thread, threadsWithQueries } from '../collectors/coded/threads.ts';
import type { ServerRead } from '../collectors/collector.ts';
import type { Row } from '../dialect/rows.ts';
import type { Session } from '../session/session.ts';
import { type LockWait, MOST_WAITS, type Party } from './lock-waits.ts';

const WAITING = /^(?:Waiting for (.*(?:metadata|global read|commit|backup)) lock|(User) lock)/i;
const LOCKS = `SELECT OBJECT_TYPE, OBJECT_SCHEMA, OBJECT_NAME, LOCK_TYPE, LOCK_STATUS, OWNER_THREAD_ID
  FROM performance_schema.metadata_locks`;
const OWNERS = 'SELECT THREAD_ID, PROCESSLIST_ID FROM performance_schema.threads WHERE PROCESSLIST_ID IS NOT NULL';

const [READ_ONLY, NO_WRITE, NO_READ_WRITE] = ['SHARED_READ_ONLY', 'SHARED_NO_WRITE', 'SHARED_NO_READ_WRITE'];
const WRITES = ['SHARED_WRITE', 'SHARED_WRITE_LOW_PRIO'];
/** The kinds that exclude each other, beside EXCLUSIVE, which excludes all. */
const EXCLUDES: Readonly<Record<string, readonly string[]>> = {
  INTENTION_EXCLUSIVE: ['SHARED'],
  SHARED_UPGRADABLE: ['SHARED_UPGRADABLE'],
  [READ_ONLY]: WRITES,
  [NO_WRITE]: [...WRITES, 'SHARED_UPGRADABLE', NO_WRITE],
  [NO_READ_WRITE]: [...WRITES, 'SHARED_READ', 'SHARED_UPGRADABLE', READ_ONLY, NO_WRITE, NO_READ_WRITE],
};
/** MariaDB's backup lock has kinds of its own. These stop writes, and the others are taken to write. */
const STOPS_WRITES = /^BACKUP_(FTWRL|FLUSH|WAIT_)/;

function excludes(a: string, b: string): boolean {
  if (a.startsWith('BACKUP_')) return STOPS_WRITES.test(a) !== STOPS_WRITES.test(b);
  return a === 'EXCLUSIVE' || b === 'EXCLUSIVE' || !!EXCLUDES[a]?.includes(b) || !!EXCLUDES[b]?.includes(a);
}

/** Requests that later ones have to queue behind. */
const GOES_FIRST = /^(EXCLUSIVE|SHARED|SHARED_NO_.*|BACKUP_FTWRL.*)$/;

interface MetadataLock {
  readonly object: string;
  readonly kind: string;
  readonly isPending: boolean;
  readonly thread: number;
}

function objectOf({ object_type, object_schema, object_name }: Row): string {
  return `${object_type?.toLowerCase()} ${[object_schema, object_name].filter(Boolean).join('.')}`.trim();
}

async function readLocks(session: Session): Promise<MetadataLock[]> {
  const locks = await session.rows(LOCKS);
  const threads = new Map((await session.rows(OWNERS)).map((row) => [row.thread_id, Number(row.processlist_id)]));
  return locks.flatMap((row) => {
    const thread = threads.get(row.owner_thread_id);
    const isPending = row.lock_status === 'PENDING';
    return thread ? [{ object: objectOf(row), kind: row.lock_type ?? '', isPending, thread }] : [];
  });
}

/** The holders in its way; or, if there is none, the requests that it queues behind. */
function blockersOf(wanted: MetadataLock, onObject: readonly MetadataLock[]): number[] {
  const rivals = onObject.filter(({ thread, kind }) => thread !== wanted.thread && excludes(wanted.kind, kind));
  const holders = rivals.filter(({ isPending }) => !isPending);
  const ahead = rivals.filter(({ kind }) => GOES_FIRST.test(kind) || wanted.kind === READ_ONLY);
  return [...new Set((holders.length > 0 ? holders : ahead).map(({ thread }) => thread))];
}

export interface MetadataLockWaits {
  readonly waits: readonly LockWait[];
  /** Why blockers are missing, and what to do about it. */
  readonly gap?: string;
}

const partyOf = ({ id, query, seconds }: Thread): Party => ({ thread: id, query: query || null, seconds });

/** The thread list always shows who waits. Only performance_schema knows for whom. */
export async function metadataLockWaitsAmong(session: Session, threads: readonly Thread[]): Promise<MetadataLockWaits> {
  const waiters = threads.filter(({ state }) => WAITING.test(state));
  if (waiters.length === 0) return { waits: [] };
  const locks = await session.unlessRefused('metadata lock owners', () => readLocks(session));
  const byId = new Map(threads.map((thread) => [thread.id, thread]));
  const waits: LockWait[] = [];
  for (const thread of waiters) {
    if (waits.length >= MOST_WAITS) break;
    const wanted = locks?.find((lock) => lock.isPending && lock.thread === thread.id);
    const ids = wanted ? blockersOf(wanted, locks?.filter(({ object }) => object === wanted.object) ?? []) : [];
    const blockers = ids.flatMap((id) => byId.get(id) ?? []).map(partyOf);
    const lock = wanted?.object ?? thread.state.replace(/^Waiting for | lock$/gi, '').toLowerCase();
    for (const blocker of blockers.length > 0 ? blockers : [null])
      waits.push({ lock, waiter: partyOf(thread), blocker });
  }
  if (!locks)
    return {
      waits,
      gap: 'metadata lock holders cannot be read. That takes SELECT on metadata_locks and threads in performance_schema (MySQL 5.7, MariaDB 10.5).',
    };
  // Our own statement holds a lock, so a server that records any has shown one.
  if (locks.length === 0)
    return {
      waits,
      gap: 'the server does not record metadata locks. Turn on performance_schema with its instrument wait/lock/metadata/sql/mdl.',
    };
  return { waits };
}

export const metadataLockWaits: ServerRead<MetadataLockWaits> = {
  read: async ({ session, read }) => metadataLockWaitsAmong(session, await read(threadsWithQueries)),
};
