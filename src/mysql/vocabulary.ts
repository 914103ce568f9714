/** MySQL's source and replica words as master and slave, so that one name serves every version. */
export function inClassicWords(name: string): string {
  return name.replace(/(?<![a-z])source(?![a-z])/g, 'master').replace(/(?<![a-z])replica(s?)(?![a-z])/g, 'slave$1');
}

const RENAMED = /^(rpl_semi_sync_(source|replica)_|replica_|log_replica_)/;

/** Adds the classic name of each replication variable that the server knows only by its new one. */
export function addClassicNames(variables: Map<string, string>): Map<string, string> {
  for (const [name, value] of variables) {
    if (RENAMED.test(name) && !variables.has(inClassicWords(name))) variables.set(inClassicWords(name), value);
  }
  return variables;
}
