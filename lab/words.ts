// MySQL 8.4 dropped the words SLAVE and MASTER. Tests keep to them, since every other version knows them.
// perl/LabMysqlWords.pm does the same for MHA.

const QUOTED = /('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`)/s;

const PHRASES: readonly (readonly [RegExp, string])[] = [
  [/\bSHOW\s+SLAVE\s+HOSTS\b/gi, 'SHOW REPLICAS'],
  [/\b(SHOW|START|STOP|RESET)\s+SLAVE\b/gi, '$1 REPLICA'],
  [/\bSHOW\s+MASTER\s+STATUS\b/gi, 'SHOW BINARY LOG STATUS'],
  [/\b(SHOW|PURGE)\s+MASTER\s+LOGS\b/gi, '$1 BINARY LOGS'],
  [/\bRESET\s+MASTER\b/gi, 'RESET BINARY LOGS AND GTIDS'],
  [/\bCHANGE\s+MASTER\s+TO\b/gi, 'CHANGE REPLICATION SOURCE TO'],
  // Capitals alone, which spares variables and the columns of mysql.slave_master_info.
  [/\b(GET_)?MASTER_(?=[A-Z_]+\s*[=(])/g, '$1SOURCE_'],
  // The default kind of password needs TLS or the source's key.
  [/\bSOURCE_USER\b/g, 'GET_SOURCE_PUBLIC_KEY = 1, SOURCE_USER'],
];

/** The names of the semi-synchronous plugins, their files and their variables, in SQL or in a flag. */
export function withNewPluginNames(text: string): string {
  return text.replace(/(semi[_-]?sync[_-])master/gi, '$1source').replace(/(semi[_-]?sync[_-])slave/gi, '$1replica');
}

export function inNewWords(sql: string): string {
  const translate = (code: string): string => PHRASES.reduce((text, [from, to]) => text.replace(from, to), code);
  return withNewPluginNames(sql)
    .replace(/(semi_sync_source_wait_(?:for|no)_)slave/gi, '$1replica')
    .split(QUOTED)
    .map((part, index) => (index % 2 ? part : translate(part)))
    .join('');
}

/** A row of SHOW REPLICA STATUS, as SHOW SLAVE STATUS named its columns. */
export function withClassicColumns<Value>(row: Record<string, Value>): Record<string, Value> {
  const classic = (name: string): string => name.replace(/^Replica_/, 'Slave_').replace('Source', 'Master');
  return Object.fromEntries(Object.entries(row).map(([name, value]) => [classic(name), value]));
}
