import { wasMissed } from '../facts/server.ts';
import { managerFindings } from './1-detection/manager.ts';
import { configFindings } from './2-checks/config.ts';
import { markerFindings } from './2-checks/markers.ts';
import type { ClusterState } from './cluster-state.ts';
import { type Finding, finding } from './finding.ts';

/** With a server missed, even the master may be mistaken. Only what the manager's files show is certain. */
export function* findingsWhileBehind(clusterState: ClusterState): Generator<Finding> {
  const filesAlone = { ...clusterState, master: undefined };
  yield* managerFindings(filesAlone);
  yield* configFindings(filesAlone);
  yield* markerFindings(filesAlone);
  for (const { id, shortage } of clusterState.cluster.servers.filter(wasMissed)) {
    const more = shortage === 'resources' ? { fix: "Raise mha-exporter's limit on open files." } : {};
    yield finding('exporter_behind', id, `${id} was not read, because mha-exporter is behind.`, more);
  }
}
