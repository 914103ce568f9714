import type { ClusterState, LiveServer, Replica } from '../cluster-state.ts';
import type { Finding, Remedy } from '../finding.ts';

/** What a fix adds to its finding. Undefined leaves the finding with its words alone. */
export type Fix = Partial<Remedy> | undefined;

/** Fixes every fault of one reason on the finding's server, so that its findings for several effects agree. */
export type Fixer = (found: Finding, clusterState: ClusterState) => Fix;

export function onReplica(fixer: (replica: Replica, clusterState: ClusterState, found: Finding) => Fix): Fixer {
  return (found, clusterState) => {
    const replica = clusterState.replicas.find(({ id }) => id === found.server);
    return replica && fixer(replica, clusterState, found);
  };
}

/** The master first. */
export function liveServers({ liveMaster, survivors }: ClusterState): LiveServer[] {
  return liveMaster ? [liveMaster, ...survivors] : [...survivors];
}
