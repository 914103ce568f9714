import type { HostCheck } from '../../facts/preflight.ts';
import type { Course } from '../5-selection/courses.ts';
import { hostObstacles, REACHING } from '../hosts/faults.ts';
import { costing, type Obstacle, onlyMaybe, type Setback } from '../obstacles/obstacle.ts';
import type { Situation } from '../situation.ts';

const SAVING: readonly HostCheck[] = [...REACHING, 'binary_log', 'mysqlbinlog', 'workdir'];

/** MHA goes on without what it cannot save, but stops if it cannot fetch what it has saved. */
function* fromMaster(situation: Situation): Generator<Setback> {
  const master = situation.master?.config;
  if (!master || situation.mha.manager.process?.flags.skipSaveMasterBinlog) return;
  yield* costing('data_loss', onlyMaybe(hostObstacles(situation, master, [...SAVING, 'binary_log_end'])));
  yield* costing('no_writer', onlyMaybe([master, null].flatMap((host) => hostObstacles(situation, host, ['copy']))));
}

/** MHA stops if every binlog server fails. One that has nothing new writes and copies nothing. */
function* fromBinlogServers(situation: Situation): Generator<Setback> {
  const { binlogServers } = situation.cluster.config;
  if (binlogServers.length === 0) return;
  const failsAll = (checks: readonly HostCheck[]): boolean =>
    binlogServers.every((host) => hostObstacles(situation, host, checks).length > 0);
  const of = (checks: readonly HostCheck[]): Obstacle[] =>
    binlogServers.flatMap((host) => hostObstacles(situation, host, checks));
  const always: readonly HostCheck[] = [...REACHING, 'binary_log', 'mysqlbinlog'];
  const isIgnored = situation.mha.manager.process?.flags.ignoreBinlogServerError;
  if (failsAll([...SAVING, 'copy']) && !isIgnored) {
    yield* costing('no_writer', failsAll(always) ? of(always) : onlyMaybe(of(always)));
    yield* costing('no_writer', onlyMaybe(of(['workdir', 'copy'])));
  } else if (failsAll([...SAVING, 'copy', 'binary_log_end'])) {
    yield* costing('data_loss', onlyMaybe(of([...SAVING, 'copy', 'binary_log_end'])));
  }
  // The manager applies what was saved with a client of its own.
  yield* costing('no_writer', onlyMaybe(hostObstacles(situation, null, ['copy', 'mysql'])));
}

/** What preflight found in the way of saving the commits that no replica has. */
export function savingSetbacks({ mode }: Course, situation: Situation): Iterable<Setback> {
  return mode === 'gtid' ? fromBinlogServers(situation) : fromMaster(situation);
}
