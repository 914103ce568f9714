/** MySQL's source and replica words as master and slave, so that one name serves every version. */
export function inClassicWords(name: string): string {
  return name.replace(/(?<![a-z])source(?![a-z])/g, 'master').replace(/(?<![a-z])replica(s?)(?![a-z])/g, 'slave$1');
}

const RENAMED = /^(rpl_semi_sync_(source|replica)_|replica_|log_replica_)/;

/** The earlier name of a replication variable that MySQL has renamed. */
export function classicAlias(name: string): string | undefined {
  return RENAMED.test(name) ? inClassicWords(name) : undefined;
}
