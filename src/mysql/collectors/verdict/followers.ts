import { isDeepStrictEqual } from 'node:util';
import { plainName } from '../../dialect/named-values.ts';
import { type Table, toRows } from '../../dialect/rows.ts';
import { isMariaDbSince, isMysqlSince } from '../../dialect/version.ts';
import { inClassicWords } from '../../dialect/vocabulary.ts';
import { mayHave } from '../../session/privileges.ts';
import { optional } from '../../session/session.ts';
import { type BinlogReader, binlogReadersAmong, threads } from '../coded/threads.ts';
import type { ReadContext } from '../collector.ts';

export interface AttachedReplica {
  /** Null when only its connection could be seen. */
  readonly serverId: string | null;
  readonly host: string;
}

export interface Followers {
  /** Null if we may not see them. */
  readonly attached: readonly AttachedReplica[] | null;
  /** Their connections, which show the addresses that they would log in to a new master from. */
  readonly readers: readonly BinlogReader[];
}

export const NO_FOLLOWERS: Followers = { attached: [], readers: [] };

/** Finding the readers means going through every thread, and they change only as replicas come and go. */
const READERS_CACHE_MS = 60_000;

const toAttached = (hosts: Table): AttachedReplica[] =>
  toRows(hosts, (column) => inClassicWords(plainName(column))).map((row) => ({
    serverId: row.server_id ?? null,
    host: row.host ? `${row.host}:${row.port}` : '',
  }));

export async function readFollowers({ session, read }: ReadContext): Promise<Followers> {
  const findReaders = (): Promise<BinlogReader[] | undefined> => optional(read(threads).then(binlogReadersAmong));
  const spellings = ['SHOW SLAVE HOSTS', 'SHOW REPLICAS'];
  if (isMysqlSince(session.version, 8_00_22)) spellings.reverse();
  const privilege = isMariaDbSince(session.version, 10_05_02)
    ? ['REPLICATION MASTER ADMIN', 'SUPER']
    : ['REPLICATION SLAVE'];
  const hosts =
    (await mayHave(session, ...privilege)) &&
    (await session.unlessRefused('replicas', () => session.firstSupported(spellings)));
  if (!hosts) {
    // That statement takes a privilege that can read all data, which a monitoring account is better without.
    const readers = await findReaders();
    return { attached: readers?.map(({ host }) => ({ serverId: null, host })) ?? null, readers: readers ?? [] };
  }
  const attached = session.lastAnswers.derive('replicas', hosts, toAttached);
  const known = session.recall<Followers>('followers', READERS_CACHE_MS);
  if (known && isDeepStrictEqual(known.attached, attached)) return known;
  const readers = attached.length > 0 ? await findReaders() : [];
  return session.remember('followers', { attached, readers: readers ?? [] });
}
