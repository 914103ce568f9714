// Statements that change one server alone.
import { versionOf } from '../../facts/server.ts';
import { isMysqlSince } from '../../mysql/dialect/version.ts';
import type { LiveServer } from '../cluster-state.ts';

const canPersist = (server: LiveServer): boolean => isMysqlSince(versionOf(server), 8_00_11);

export type Values = Readonly<Record<string, string | number>>;

/** Never for read_only: a server that has persisted it turns read-only again when it restarts as the master. */
export function setLasting(server: LiveServer, values: Values): string[] {
  const scope = canPersist(server) ? 'PERSIST' : 'GLOBAL';
  return Object.entries(values).map(([name, value]) => `SET ${scope} ${name} = ${value}`);
}

/** A sentence to append, where `setLasting` does not outlast a restart. */
export function myCnfWords(server: LiveServer, values: Values): string {
  const lines = Object.entries(values).map(([name, value]) => `${name}=${value}`);
  const isKept = canPersist(server) && server.facts.variables.get('persisted_globals_load') !== 'OFF';
  return isKept || lines.length === 0 ? '' : ` Put ${lines.join(' and ')} in the my.cnf of ${server.id} too.`;
}

const unlogged = (statements: readonly string[]): string[] => [
  'SET SESSION sql_log_bin = 0',
  ...statements,
  'SET SESSION sql_log_bin = 1',
];

/**
 * Writes to system tables, without a GTID. Lifting super_read_only leaves read_only on, so applications stay out.
 * It would wake the event scheduler, whose events can run as a super user.
 */
export function writeLocally({ facts: { variables } }: LiveServer, statements: readonly string[]): string[] {
  if (statements.length === 0) return [];
  if (!variables.isOn('super_read_only')) return unlogged(statements);
  const lifted = ['SET GLOBAL super_read_only = 0', ...unlogged(statements), 'SET GLOBAL super_read_only = 1'];
  return variables.get('event_scheduler') === 'ON'
    ? ['SET GLOBAL event_scheduler = OFF', ...lifted, 'SET GLOBAL event_scheduler = ON']
    : lifted;
}

/** The same on a server that we could not read, and take to be of the same make as `peer`. */
export function writeUnseen({ facts: { variables } }: LiveServer, statements: readonly string[]): string[] {
  if (variables.get('super_read_only') === undefined) return unlogged(statements);
  const names = [...(variables.get('event_scheduler') === 'DISABLED' ? [] : ['event_scheduler']), 'super_read_only'];
  return [
    `SET ${names.map((name) => `@${name} = @@global.${name}`).join(', ')}`,
    ...names.map((name) => `SET GLOBAL ${name} = OFF`),
    ...unlogged(statements),
    ...names.toReversed().map((name) => `SET GLOBAL ${name} = @${name}`),
  ];
}
