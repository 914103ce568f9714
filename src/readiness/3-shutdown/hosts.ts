import { settingsOf } from '../../mha/helper/config.ts';
import type { Course } from '../5-selection/courses.ts';
import { hostObstacles, REACHING } from '../hosts/faults.ts';
import { costing, type Obstacle, onlyMaybe, type Setback } from '../obstacles/obstacle.ts';
import type { Replica, Situation } from '../situation.ts';

/** In either mode, MHA refuses unless one binlog server answers. */
function binlogServerObstacles(situation: Situation): Obstacle[] {
  const byServer = situation.cluster.config.binlogServers.map((host) => hostObstacles(situation, host, REACHING));
  return byServer.every((obstacles) => obstacles.length > 0) ? byServer.flat() : [];
}

/** Our own failover hook logs in to the new master to give it the VIP. */
function vipObstacles({ hostname, config }: Replica, situation: Situation): Obstacle[] {
  const movesVip = situation.mha.helpers.some(
    ({ lookup, decidesFailover }) =>
      decidesFailover && lookup.found === 'one' && settingsOf(lookup.config, hostname)?.vip_type === 'metal',
  );
  return movesVip ? hostObstacles(situation, config, ['ssh']) : [];
}

/** What preflight found in the way of a failover's start, and of its hooks. */
export function* startSetbacks({ promoted }: Course, situation: Situation): Generator<Setback> {
  yield* costing('no_writer', [
    ...hostObstacles(situation, null, ['secondary_check', 'node', 'hook_status']),
    ...binlogServerObstacles(situation),
    // Its status also fails over a VIP that is in the wrong place, which a failover may survive.
    ...onlyMaybe(hostObstacles(situation, null, ['helper_status'])),
    ...vipObstacles(promoted, situation),
  ]);
}
