// Whether a server can follow the new master after an online switch. MHA waits for each one, for ten minutes with GTID.
import type { SwitchFacts } from '../../mysql/reads/switch-facts.ts';
import type { Mode } from '../2-checks/mode.ts';
import { gtidObstacles } from '../obstacles/gtid-history.ts';
import { loginObstacles, logsInSafely } from '../obstacles/login.ts';
import type { Obstacle } from '../obstacles/obstacle.ts';
import { repointingObstacles } from '../obstacles/repointing.ts';
import type { Replica, Situation } from '../situation.ts';

/** The cluster on its way to a new master. */
export interface Handover {
  readonly promoted: Replica;
  readonly mode: Mode;
  /** If the old master is to become a replica, it is among the managed ones. */
  readonly situation: Situation;
  /** By server id. */
  readonly switchFacts: ReadonlyMap<string, SwitchFacts>;
}

/** Every replica has applied all that the old master wrote before MHA repoints it. */
const LEVEL = { keepsRelayLog: true, isBehind: 'no' } as const;

/**
 * Without TLS or a key, caching_sha2_password lets in only an account that is in the server's cache. It gets there
 * by a login since the server's start, or by that of a replica which MHA repoints first.
 */
function isCacheCold({ promoted, situation, switchFacts }: Handover): boolean {
  const seen = switchFacts.get(promoted.id)?.usersSeen;
  if (!seen || seen.includes(promoted.facts.accounts?.replUser ?? '')) return false;
  return !situation.managed.some((replica) => replica !== promoted && logsInSafely(replica, promoted));
}

/** It need not be known which of the accounts the follower gets, if none of them would let it in. */
function obstaclesOfEveryAccount(follower: Replica, handover: Handover): Obstacle[] {
  const { promoted, situation } = handover;
  const { accounts } = promoted.facts;
  if (!accounts?.rows) return [];
  const ofEach = accounts.rows
    .filter(({ user }) => user === accounts.replUser)
    .map((row) => {
      const facts = { ...promoted.facts, accounts: { ...accounts, rows: [{ ...row, host: '%' }] } };
      const obstacles = [...loginObstacles(follower, { ...promoted, facts }, situation)];
      return obstacles.filter(
        (each) => each.isSure || (each.cause.includes('caching_sha2_password') && isCacheCold(handover)),
      );
    });
  return ofEach.every(({ length }) => length > 0) ? ofEach.flat() : [];
}

export function followingObstacles(follower: Replica, handover: Handover): Obstacle[] {
  const { promoted, mode, situation } = handover;
  // The old master has its own server_id by right.
  const others = follower.id === situation.liveMaster?.id ? { ...situation, liveMaster: undefined } : situation;
  const certain = obstaclesOfEveryAccount(follower, handover).map((each) => ({ ...each, isSure: true }));
  const all = [
    ...certain,
    ...repointingObstacles(follower, promoted, mode, others),
    ...(mode === 'gtid' ? gtidObstacles(follower, promoted, LEVEL, situation) : []),
  ];
  return all.filter(({ cause }, at) => all.findIndex((each) => each.cause === cause) === at);
}
