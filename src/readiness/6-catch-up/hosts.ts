// What preflight found in the way of copying logs between replicas. With GTID, MHA copies none.
import type { HostCheck } from '../../facts/preflight.ts';
import { isTrue } from '../../mha/config-parameters.ts';
import type { Course } from '../5-selection/courses.ts';
import { isLeftOut } from '../5-selection/positions.ts';
import { faultsOf, hostObstacles, REACHING, toObstacle } from '../hosts/faults.ts';
import { costing, type Obstacle, onlyMaybe, type Setback } from '../obstacles/obstacle.ts';
import type { Replica, Situation } from '../situation.ts';

const REPLAYING: readonly HostCheck[] = ['copy', 'mysqlbinlog', 'mysql', 'workdir'];

function servingObstacles(base: Replica, replica: Replica, check: HostCheck, situation: Situation): Obstacle[] {
  return faultsOf(situation, base.config, [check])
    .filter(({ peer }) => peer === replica.config.section)
    .map((fault) => toObstacle(fault, base.config));
}

function* setbacksOf(replica: Replica, course: Course, situation: Situation): Generator<Setback> {
  const { base, promoted } = course;
  const isPromoted = replica === promoted;
  // A replica that is level, with no commit unshipped, needs none of this.
  const ifBehind = (obstacles: readonly Obstacle[]): Iterable<Obstacle> =>
    (isPromoted ? course.isPromotedBehind : isLeftOut(replica, base)) ? obstacles : onlyMaybe(obstacles);
  const itsOwn = (obstacles: Iterable<Obstacle>): Iterable<Setback> =>
    isPromoted ? costing('no_writer', obstacles) : costing('replica_stranded', obstacles, replica.id);
  // MHA gives up on the whole failover for a replica that it cannot bring level, unless that has ignore_fail.
  const everyones = (obstacles: Iterable<Obstacle>): Iterable<Setback> =>
    isTrue(replica.config.settings.ignore_fail)
      ? costing('replica_stranded', onlyMaybe(obstacles), replica.id)
      : costing('no_writer', obstacles);

  const unreachable = hostObstacles(situation, replica.config, REACHING);
  yield* everyones(ifBehind(unreachable));
  // Having given it up, MHA can still choose it for being the first of the latest.
  if (isPromoted) yield* costing('no_writer', onlyMaybe(unreachable));
  yield* itsOwn(ifBehind(hostObstacles(situation, replica.config, REPLAYING)));
  yield* itsOwn(onlyMaybe(hostObstacles(situation, replica.config, ['relay_log'])));
  if (replica === base || (isPromoted && !course.isPromotedBehind)) return;
  // Another replica that is level with the base may stand in for it.
  const lacksHistory = servingObstacles(base, replica, 'relay_history', situation);
  yield* everyones(onlyMaybe([...hostObstacles(situation, base.config, [...REACHING, 'relay_log']), ...lacksHistory]));
  yield* itsOwn(
    onlyMaybe([
      ...servingObstacles(base, replica, 'peer', situation),
      ...hostObstacles(situation, base.config, ['copy', 'mysqlbinlog', 'workdir']),
    ]),
  );
}

export function* copyingSetbacks(course: Course, situation: Situation): Generator<Setback> {
  if (course.mode === 'gtid' || !situation.preflight.result?.faults.length) return;
  for (const replica of situation.managed) yield* setbacksOf(replica, course, situation);
}
