import type { HostCheck } from '../../facts/preflight.ts';
import type { FailoverPath } from '../5-selection/failover-paths.ts';
import type { ClusterState } from '../cluster-state.ts';
import { hostProblems, REACHING } from '../hosts/faults.ts';
import { costing, onlyMaybe, type Problem, type ProblemWithEffect } from '../problems/problem.ts';

const SAVING: readonly HostCheck[] = [...REACHING, 'binary_log', 'mysqlbinlog', 'workdir'];

/** MHA goes on without what it cannot save, but stops if it cannot fetch what it has saved. */
function* fromMaster(clusterState: ClusterState): Generator<ProblemWithEffect> {
  const master = clusterState.master?.config;
  if (!master || clusterState.mha.manager.process?.flags.skipSaveMasterBinlog) return;
  yield* costing('data_loss', onlyMaybe(hostProblems(clusterState, master, [...SAVING, 'binary_log_end'])));
  yield* costing('no_writer', onlyMaybe([master, null].flatMap((host) => hostProblems(clusterState, host, ['copy']))));
}

/** MHA stops if every binlog server fails. One that has nothing new writes and copies nothing. */
function* fromBinlogServers(clusterState: ClusterState): Generator<ProblemWithEffect> {
  const { binlogServers } = clusterState.cluster.config;
  if (binlogServers.length === 0) return;
  const failsAll = (checks: readonly HostCheck[]): boolean =>
    binlogServers.every((host) => hostProblems(clusterState, host, checks).length > 0);
  const of = (checks: readonly HostCheck[]): Problem[] =>
    binlogServers.flatMap((host) => hostProblems(clusterState, host, checks));
  const always: readonly HostCheck[] = [...REACHING, 'binary_log', 'mysqlbinlog'];
  const isIgnored = clusterState.mha.manager.process?.flags.ignoreBinlogServerError;
  if (failsAll([...SAVING, 'copy']) && !isIgnored) {
    yield* costing('no_writer', failsAll(always) ? of(always) : onlyMaybe(of(always)));
    yield* costing('no_writer', onlyMaybe(of(['workdir', 'copy'])));
  } else if (failsAll([...SAVING, 'copy', 'binary_log_end'])) {
    yield* costing('data_loss', onlyMaybe(of([...SAVING, 'copy', 'binary_log_end'])));
  }
  // The manager applies what was saved with a client of its own.
  yield* costing('no_writer', onlyMaybe(hostProblems(clusterState, null, ['copy', 'mysql'])));
}

/** What preflight found in the way of saving the commits that no replica has. */
export function savingProblems({ mode }: FailoverPath, clusterState: ClusterState): Iterable<ProblemWithEffect> {
  return mode === 'gtid' ? fromBinlogServers(clusterState) : fromMaster(clusterState);
}
