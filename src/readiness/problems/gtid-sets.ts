import type { FailoverFacts } from '../../mysql/collectors/verdict/failover-facts.ts';
import { type GtidSet, holesIn, intersectGtids, parseGtidSet, subtractGtids } from '../../mysql/dialect/gtid.ts';
import { perObject } from '../../support/memo.ts';
import { applied, compare, received } from '../5-selection/positions.ts';
import type { LiveServer, Replica } from '../cluster-state.ts';

export interface ServerGtids {
  readonly executed: GtidSet;
  /** Executed, and in no binary log. */
  readonly purged: GtidSet;
  readonly retrieved: GtidSet;
}

/** No transaction takes less of a binary log. */
const LEAST_TRANSACTION_BYTES = 100;
/** Parallel workers are never further apart than this. */
const MOST_REORDERED = 100_000;

const gtidsIn = perObject((facts: FailoverFacts): ServerGtids => {
  const columns = facts.channels[0]?.columns;
  return {
    executed: parseGtidSet(facts.position?.executedGtidSet || (columns?.executed_gtid_set ?? '')),
    purged: parseGtidSet(facts.variables.get('gtid_purged') ?? ''),
    retrieved: parseGtidSet(columns?.retrieved_gtid_set ?? ''),
  };
});

export const gtidsOf = ({ facts }: LiveServer): ServerGtids => gtidsIn(facts);

/** The servers whose transactions the master is still writing or receiving. */
export function upstreamOf({ facts }: LiveServer): (string | null | undefined)[] {
  return [facts.variables.get('server_uuid'), ...facts.channels.map(({ columns }) => columns.master_uuid)];
}

export function withoutSources(set: GtidSet, uuids: readonly (string | null | undefined)[]): GtidSet {
  return new Map([...set].filter(([source]) => !uuids.includes(source.split(':')[0])));
}

/** Parallel workers commit out of order, but only within what the replica has yet to report as applied. */
function lastingHoles(replica: Replica): GtidSet {
  const { executed } = gtidsOf(replica);
  const holes = holesIn(executed);
  if (holes.size === 0) return holes;
  const [done, got] = [applied(replica), received(replica)];
  const backlog = done.file === got.file ? (got.offset - done.offset) / LEAST_TRANSACTION_BYTES : MOST_REORDERED;
  const reach =
    Number(replica.facts.variables.get('slave_parallel_workers')) > 1 ? Math.min(backlog, MOST_REORDERED) : 0;
  // The replica's status was read a moment before its binary log's, and a hole has to show in both.
  const earlier = parseGtidSet(replica.channel.columns.executed_gtid_set ?? '');
  const lasting = [...intersectGtids(holes, holesIn(earlier))].map(([source, ranges]) => {
    const top = earlier.get(source)?.at(-1)?.[1] ?? 0n;
    return [source, ranges.filter(([first]) => Number(top - first) > reach)] as const;
  });
  return new Map(lasting);
}

/** The master's transactions that a replica has gone past without recording them. */
export function gapsOf(replica: Replica, master: LiveServer): GtidSet {
  const { executed, retrieved } = gtidsOf(replica);
  const { position } = master.facts;
  const lacking = subtractGtids(gtidsOf(master).executed, executed);
  if (position && compare(applied(replica), { file: position.file, offset: Number(position.position) }) >= 0)
    return lacking;
  // The master's own holes are nobody's gap.
  const ownHoles = subtractGtids(lastingHoles(replica), holesIn(gtidsOf(master).executed));
  // A replica that is behind an earlier failover has those transactions still to come.
  const fromEarlierMasters = executed.has(master.facts.variables.get('server_uuid') ?? '')
    ? subtractGtids(withoutSources(lacking, upstreamOf(master)), retrieved)
    : [];
  return new Map([...fromEarlierMasters, ...ownHoles]);
}

/** A co-master may be writing still, and have been read before the servers that got its latest. */
export function mayBeWriting({ facts: { variables } }: LiveServer, master: LiveServer): boolean {
  return upstreamOf(master).includes(variables.get('server_uuid')) && !variables.isOn('read_only');
}

/** What a replica once wrote and no longer has, as after a restore from an older backup. */
export function ownGtidsLacking(replica: LiveServer, master: LiveServer): GtidSet {
  const uuid = replica.facts.variables.get('server_uuid');
  if (!uuid || mayBeWriting(replica, master) || uuid === master.facts.variables.get('server_uuid')) return new Map();
  const lacking = subtractGtids(gtidsOf(master).executed, gtidsOf(replica).executed);
  return new Map([...lacking].filter(([source]) => source.split(':')[0] === uuid));
}
