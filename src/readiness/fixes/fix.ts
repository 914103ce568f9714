import type { Finding, Remedy } from '../finding.ts';
import type { LiveServer, Replica, Situation } from '../situation.ts';

/** What a fix adds to its finding. Undefined leaves the finding with its words alone. */
export type Fix = Partial<Remedy> | undefined;

/** Mends every fault of one reason on the finding's server, so that its findings for several effects agree. */
export type Fixer = (found: Finding, situation: Situation) => Fix;

export function onReplica(fixer: (replica: Replica, situation: Situation, found: Finding) => Fix): Fixer {
  return (found, situation) => {
    const replica = situation.replicas.find(({ id }) => id === found.server);
    return replica && fixer(replica, situation, found);
  };
}

/** The master first. */
export function liveServers({ liveMaster, survivors }: Situation): LiveServer[] {
  return liveMaster ? [liveMaster, ...survivors] : [...survivors];
}
