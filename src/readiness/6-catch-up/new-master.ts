import { isTrue } from '../../mha/config-parameters.ts';
import { hasBacklog } from '../../mysql/collectors/coded/replica-status.ts';
import type { Course } from '../5-selection/courses.ts';
import { errantGtids } from '../health/errant-gtids.ts';
import { applyingObstacles, BEARABLE_SECONDS, deliberateDelay } from '../obstacles/applying.ts';
import { gtidObstacles } from '../obstacles/gtid-history.ts';
import { relayLogObstacles, replayObstacles, replayRightsObstacles } from '../obstacles/log-copying.ts';
import { costing, type Obstacle, onlyMaybe, possible, type Setback } from '../obstacles/obstacle.ts';
import { repointingObstacles } from '../obstacles/repointing.ts';
import type { Reason } from '../reasons/index.ts';
import type { Replica, Situation } from '../situation.ts';

function* waitFor(replica: Replica, delayReason: Reason): Generator<Setback> {
  const obstacles = applyingObstacles(replica);
  yield* costing('no_writer', hasBacklog(replica.channel) ? obstacles : onlyMaybe(obstacles));
  const delay = deliberateDelay(replica, delayReason);
  if (!delay) return;
  yield* costing('delay', [delay]);
  // It ends by itself, so it is never certain to leave no writer.
  if (replica.channel.delaySeconds > BEARABLE_SECONDS) yield* costing('no_writer', onlyMaybe([delay]));
}

/** Unless it is the base itself, the new master replicates from the base, even if it lacks nothing. */
function* byReplication({ base, promoted, isPromotedBehind }: Course, situation: Situation): Generator<Obstacle> {
  const { liveMaster: master } = situation;
  yield* repointingObstacles(promoted, base, 'gtid', situation);
  yield* gtidObstacles(promoted, base, { keepsRelayLog: true, isBehind: isPromotedBehind ? 'yes' : 'no' }, situation);
  if (master && errantGtids(base, master) && errantGtids(promoted, master))
    yield possible(
      'errant_gtids',
      base.id,
      `The new master may have to apply what ${base.id} alone holds, on top of its own`,
    );
}

/** MHA stops unless the base can serve every replica without `ignore_fail`, and not just the new master. */
function* byCopiedLogs({ base, promoted, isPromotedBehind }: Course, situation: Situation): Generator<Obstacle> {
  for (const replica of situation.managed) {
    const isNeeded = replica === promoted ? isPromotedBehind : !isTrue(replica.config.settings.ignore_fail);
    if (replica !== base && isNeeded) yield* relayLogObstacles(replica, base);
  }
  yield* replayObstacles(promoted, situation);
}

/** The new master gets all that any replica, or a saved binary log, still has. */
export function* catchUpSetbacks(course: Course, situation: Situation): Generator<Setback> {
  const { mode, base, promoted } = course;
  yield* waitFor(promoted, 'delayed_candidate');
  if (mode === 'position') {
    yield* costing('no_writer', byCopiedLogs(course, situation));
    return;
  }
  if (base !== promoted) {
    yield* waitFor(base, 'delayed_replica');
    yield* costing('no_writer', byReplication(course, situation));
  }
  if (situation.cluster.config.binlogServers.length > 0) yield* costing('no_writer', replayRightsObstacles(promoted));
}
