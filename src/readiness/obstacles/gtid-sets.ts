import { type GtidSet, holesIn, parseGtidSet, subtractGtids } from '../../mysql/gtid.ts';
import type { FailoverFacts } from '../../mysql/sources/failover-facts.ts';
import { applied, compare } from '../5-selection/positions.ts';
import type { LiveServer, Replica } from '../situation.ts';

export interface ServerGtids {
  readonly executed: GtidSet;
  /** Executed, and in no binary log. */
  readonly purged: GtidSet;
  readonly retrieved: GtidSet;
}

/** Parallel workers commit out of order, but never further apart than this. */
const REORDERED_TRANSACTIONS = 100_000n;
const parsed = new WeakMap<FailoverFacts, ServerGtids>();

export function gtidsOf({ facts }: LiveServer): ServerGtids {
  const columns = facts.channels[0]?.columns;
  const gtids = parsed.get(facts) ?? {
    executed: parseGtidSet(facts.position?.executedGtidSet || (columns?.executed_gtid_set ?? '')),
    purged: parseGtidSet(facts.variables.get('gtid_purged') ?? ''),
    retrieved: parseGtidSet(columns?.retrieved_gtid_set ?? ''),
  };
  parsed.set(facts, gtids);
  return gtids;
}

/** The servers whose transactions the master is still writing or receiving. */
export function upstreamOf({ facts }: LiveServer): (string | null | undefined)[] {
  return [facts.variables.get('server_uuid'), ...facts.channels.map(({ columns }) => columns.master_uuid)];
}

export function withoutSources(set: GtidSet, uuids: readonly (string | null | undefined)[]): GtidSet {
  return new Map([...set].filter(([source]) => !uuids.includes(source.split(':')[0])));
}

/** The master's transactions that a replica has gone past without recording them. */
export function gapsOf(replica: Replica, master: LiveServer): GtidSet {
  const { executed, retrieved } = gtidsOf(replica);
  const { position } = master.facts;
  const lacking = subtractGtids(gtidsOf(master).executed, executed);
  if (position && compare(applied(replica), { file: position.file, offset: Number(position.position) }) >= 0)
    return lacking;
  const isParallel = Number(replica.facts.variables.get('slave_parallel_workers')) > 0;
  const holes = [...holesIn(executed)].map(([source, ranges]) => {
    const top = executed.get(source)?.at(-1)?.[1] ?? 0n;
    const firstRetrieved = retrieved.get(source)?.[0]?.[0] ?? top;
    const isInFlight = (first: bigint): boolean =>
      isParallel && first > 1n && first >= firstRetrieved && top - first < REORDERED_TRANSACTIONS;
    return [source, ranges.filter(([first]) => !isInFlight(first))] as const;
  });
  // The master's own holes are nobody's gap.
  const ownHoles = subtractGtids(new Map(holes), holesIn(gtidsOf(master).executed));
  // A replica that is behind an earlier failover has those transactions still to come.
  const fromEarlierMasters = executed.has(master.facts.variables.get('server_uuid') ?? '')
    ? subtractGtids(withoutSources(lacking, upstreamOf(master)), retrieved)
    : [];
  return new Map([...fromEarlierMasters, ...ownHoles]);
}
