import { readFileSync } from 'node:fs';
import { startWireServer } from './wire-server.ts';

export const fixture = (name) => readFileSync(new URL(`../fixtures/${name}`, import.meta.url), 'utf8');
export const pairs = (values) => ({ columns: ['Variable_name', 'Value'], rows: Object.entries(values) });
export const table = (...records) => ({ columns: Object.keys(records[0]), rows: records.map(Object.values) });
/** Idle clients unless told otherwise, and then the thread that asks. */
export const processList = (...threads) => {
  const idle = { User: 'app', Host: 'web1:40000', db: null, Command: 'Sleep', Time: 4, State: '', Info: null };
  const own = { Id: 7, User: 'mha', Host: 'manager:40000', Command: 'Query', Time: 0, Info: 'SHOW PROCESSLIST' };
  return table(...[...threads, own].map((thread, index) => ({ Id: 100 + index, ...idle, ...thread })));
};
const NO_ROWS = { columns: ['none'], rows: [] };
const SYNTAX_ERROR = { errno: 1064, message: 'You have an error in your SQL syntax' };

/** The statements that a version lacks, from the release notes of MySQL and MariaDB. */
function rejects(version, sql) {
  const [major, minor, patch] = version.match(/\d+/g).map(Number);
  const number = major * 10_000 + minor * 100 + patch;
  const isMariaDb = version.includes('MariaDB');
  const lacks = {
    'SHOW ALL SLAVES STATUS': !isMariaDb || number < 10_00_00,
    'SHOW SLAVE STATUS': !isMariaDb && number >= 8_04_00,
    'SHOW SLAVE HOSTS': !isMariaDb && number >= 8_04_00,
    'SHOW MASTER STATUS': !isMariaDb && number >= 8_04_00,
    'SHOW REPLICA STATUS': number < (isMariaDb ? 10_05_01 : 8_00_22),
    'SHOW REPLICAS': isMariaDb || number < 8_00_22,
    'SHOW BINARY LOG STATUS': isMariaDb || number < 8_02_00,
  };
  if (lacks[sql]) return SYNTAX_ERROR;
  const variables = {
    max_statement_time: isMariaDb && number >= 10_01_01,
    max_execution_time: !isMariaDb && number >= 5_07_08,
    information_schema_stats_expiry: !isMariaDb && number >= 8_00_03,
    tx_isolation: isMariaDb || number < 8_00_03,
    transaction_isolation: number >= (isMariaDb ? 11_01_01 : 5_07_20),
  };
  const unknown = Object.keys(variables).find((name) => !variables[name] && sql.includes(` ${name} = `));
  return unknown && { errno: 1193, message: `Unknown system variable '${unknown}'` };
}

/** A server of the given version. `override(sql)` comes first, and returns undefined to pass. */
export function startScriptedMysql(lab, { version = '8.0.36', host, ...parts } = {}) {
  const script = {
    version,
    status: pairs({ Uptime: '100', Threads_connected: '3', Com_select: '7' }),
    variables: pairs({ version, log_bin: 'ON', read_only: 'OFF', server_id: '1', max_connections: '151' }),
    replica: NO_ROWS,
    position: table({ File: 'bin.000002', Position: '500', Binlog_Do_DB: '', Binlog_Ignore_DB: '' }),
    innodb: fixture('innodb-status.txt'),
    ...parts,
    async answer(sql) {
      const special = (await script.override?.(sql)) ?? rejects(script.version, sql);
      if (special || sql.startsWith('SET ')) return special;
      if (sql.startsWith('SELECT @@global.')) {
        const columns = sql.slice('SELECT '.length).split(', ');
        const values = Object.fromEntries(script.variables.rows);
        return { columns, rows: [columns.map((name) => values[name.replace('@@global.', '')])] };
      }
      const answers = [
        [/^SHOW GLOBAL STATUS/, script.status],
        [/^SHOW GLOBAL VARIABLES/, script.variables],
        [/^SHOW (ALL SLAVES|SLAVE|REPLICA) STATUS/, script.replica],
        [/^SHOW (MASTER|BINARY LOG) STATUS/, script.position],
        [
          /^SHOW BINARY LOGS/,
          table(...[1, 2].map((n) => ({ Encrypted: 'No', Log_name: `bin.00000${n}`, File_size: '500' }))),
        ],
        [/^SHOW ENGINE INNODB/, table({ Type: 'InnoDB', Name: '', Status: script.innodb })],
        [/^SHOW GRANTS/, table({ Grants: "GRANT ALL PRIVILEGES ON *.* TO 'mha'@'%'" })],
        [/FROM mysql\.user/, table({ User: 'repl', Repl_slave_priv: 'Y' })],
        [/^SELECT @@character_set_client/, table({ charset: 'utf8mb4' })],
        [/IS_USED_LOCK/, table({ holder: null })],
        [/^SHOW (FULL )?PROCESSLIST/, processList({}, {})],
      ];
      return answers.find(([pattern]) => pattern.test(sql))?.[1] ?? NO_ROWS;
    },
  };
  return startWireServer(lab, script, host);
}
