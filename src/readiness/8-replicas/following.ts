import { isTrue } from '../../mha/config-parameters.ts';
import type { Course } from '../5-selection/courses.ts';
import { isLeftOut } from '../5-selection/positions.ts';
import { applyingObstacles, BEARABLE_SECONDS, deliberateDelay, lockObstacles } from '../obstacles/applying.ts';
import { filterObstacles } from '../obstacles/filters.ts';
import { gtidObstacles, type Standing } from '../obstacles/gtid-history.ts';
import { relayLogObstacles, replayObstacles } from '../obstacles/log-copying.ts';
import { costing, type Obstacle, onlyMaybe, type Setback, sure } from '../obstacles/obstacle.ts';
import { repointingObstacles } from '../obstacles/repointing.ts';
import type { Replica, Situation } from '../situation.ts';

function standingOf(replica: Replica, { base }: Course): Standing {
  if (replica === base) return { keepsRelayLog: true, isBehind: 'no' };
  return { keepsRelayLog: false, isBehind: isLeftOut(replica, base) ? 'yes' : 'maybe' };
}

/** MHA repoints the replica at once, and it gets the rest from the new master. */
function* withGtid(replica: Replica, course: Course, situation: Situation): Generator<Obstacle> {
  yield* lockObstacles(replica);
  yield* gtidObstacles(replica, course.promoted, standingOf(replica, course), situation);
}

/** MHA repoints the replica only when it has applied all that the old master wrote. */
function* withPositions(replica: Replica, { base }: Course, situation: Situation): Generator<Obstacle> {
  if (situation.mha.manager.process?.flags.skipChangeMaster)
    yield sure('failover_left_incomplete', null, 'The manager runs with --skip_change_master');
  yield* applyingObstacles(replica);
  yield* replayObstacles(replica, situation);
  if (replica !== base && isTrue(replica.config.settings.ignore_fail)) yield* relayLogObstacles(replica, base);
  const delay = deliberateDelay(replica, 'delayed_replica');
  if (delay && replica.channel.delaySeconds > BEARABLE_SECONDS) yield* onlyMaybe([delay]);
}

/** Each other replica has to log in to the new master, and catch up there. */
export function* replicaSetbacks(course: Course, situation: Situation): Generator<Setback> {
  const { mode, promoted } = course;
  for (const replica of situation.managed.filter((each) => each !== promoted)) {
    const obstacles = [
      ...(mode === 'gtid' ? withGtid : withPositions)(replica, course, situation),
      ...repointingObstacles(replica, promoted, mode, situation),
      ...filterObstacles(promoted, replica),
    ];
    yield* costing('replica_stranded', obstacles, replica.id);
    const delay = deliberateDelay(replica, 'delayed_replica');
    if (delay) yield* costing('delay', [delay]);
  }
}
