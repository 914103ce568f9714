import { messageOf } from '../../support/errors.ts';
import { isMariaDbSince, isMysqlSince, type ServerVersion } from '../dialect/version.ts';
import type { Connection } from '../wire/connection.ts';
import { errnoOf, isFatal, isPrivilegeError } from '../wire/failure.ts';

type Settings = Readonly<Record<string, string | number>>;

const UNKNOWN_VARIABLE = 1193;
const WRONG_VALUE = 1231;
/** Longer than we keep an idle connection, so that the server never has to abort one. */
const WAIT_TIMEOUT_SECONDS = 900;
const NO_LIMIT = '18446744073709551615';
const MEBIBYTE = 1024 * 1024;

/** No mode that changes quoting. It is not empty, because MariaDB has a mode that reads '' as NULL. */
export const OUR_SQL_MODE = "'NO_ENGINE_SUBSTITUTION'";

/** A site can change each of these, globally or in init_connect. */
const EVERYWHERE: Settings = {
  // How statements are read, and answers written.
  sql_mode: OUR_SQL_MODE,
  character_set_client: 'utf8mb4',
  character_set_results: 'utf8mb4',
  collation_connection: 'utf8mb4_general_ci',
  lc_messages: "'en_US'",
  sql_quote_show_create: 1,
  sql_auto_is_null: 0,
  div_precision_increment: 4,
  // The server's own, in which its heartbeats are written.
  time_zone: 'DEFAULT',
  // What cuts a result short, even that of a SHOW, or refuses it.
  sql_select_limit: NO_LIMIT,
  max_join_size: NO_LIMIT,
  sql_big_selects: 1,
  sql_safe_updates: 0,
  group_concat_max_len: MEBIBYTE,
  // Without autocommit, one SELECT would pin a snapshot and its locks for the life of the connection.
  autocommit: 1,
  completion_type: 0,
  wait_timeout: WAIT_TIMEOUT_SECONDS,
  net_read_timeout: 30,
  net_write_timeout: 60,
  // SHOW STATUS and SHOW VARIABLES fill a temporary table, which these keep in memory.
  tmp_table_size: 32 * MEBIBYTE,
  max_heap_table_size: 32 * MEBIBYTE,
  sql_buffer_result: 0,
  long_query_time: 31_536_000,
};

/** The only way for a session to stay out of log_queries_not_using_indexes. */
const NEVER_SLOW: Settings = { min_examined_row_limit: 4_294_967_295 };

function settingsOf(version: ServerVersion, limitSeconds: number): Settings {
  const hasLongName = isMysqlSince(version, 5_07_20) || isMariaDbSince(version, 11_01_01);
  return {
    ...EVERYWHERE,
    lock_wait_timeout: limitSeconds,
    // SERIALIZABLE would make a SELECT in a transaction lock rows.
    [hasLongName ? 'transaction_isolation' : 'tx_isolation']: "'REPEATABLE-READ'",
    ...(!isMariaDbSince(version, 12_00_00) && { big_tables: 0 }),
    ...(isMariaDbSince(version, 10_01_01) && { max_statement_time: limitSeconds }),
    ...(isMariaDbSince(version, 10_03_00) && { max_session_mem_used: '9223372036854775807' }),
    ...(isMysqlSince(version, 5_07_08) && { max_execution_time: limitSeconds * 1000 }),
    // Any other value gives table sizes up to a day old, and stores them for other clients when they have expired.
    ...(isMysqlSince(version, 8_00_03) && { information_schema_stats_expiry: 0 }),
  };
}

/** A variable that the server lacks cannot be set wrongly, so the rest is set without it. */
async function set(connection: Connection, settings: Settings): Promise<void> {
  const entries = Object.entries(settings);
  if (entries.length === 0) return;
  try {
    await connection.query(`SET SESSION ${entries.map(([name, value]) => `${name} = ${value}`).join(', ')}`);
  } catch (error) {
    const known = entries.filter(([name]) => !new RegExp(`\\b${name}\\b`).test(messageOf(error)));
    if (errnoOf(error) !== UNKNOWN_VARIABLE || known.length === entries.length) throw error;
    await set(connection, Object.fromEntries(known));
  }
}

/** A strict sql_mode makes it an error to pass a `maximum-` option of the server. In ours, the value stops there. */
async function setWithinMaximums(connection: Connection, settings: Settings): Promise<void> {
  try {
    await set(connection, settings);
  } catch (error) {
    if (errnoOf(error) !== WRONG_VALUE) throw error;
    await set(connection, { sql_mode: OUR_SQL_MODE });
    await set(connection, settings);
  }
}

/** Throws if answers could be wrong. Resolves to whether our statements stay out of the slow log whatever is set. */
export async function applySettings(connection: Connection, limitSeconds: number): Promise<boolean> {
  const { version } = connection;
  const takesPrivilege = isMysqlSince(version, 8_00_00);
  try {
    await setWithinMaximums(connection, { ...settingsOf(version, limitSeconds), ...(!takesPrivilege && NEVER_SLOW) });
    // Percona Server 5.6 has this, in milliseconds, and Oracle's does not.
    if (isMysqlSince(version, 5_06_13) && !isMysqlSince(version, 5_07_08))
      await set(connection, { max_statement_time: limitSeconds * 1000 });
    if (!takesPrivilege) return true;
    return await set(connection, NEVER_SLOW).then(
      () => true,
      (error) => (isPrivilegeError(error) ? false : Promise.reject(error)),
    );
  } catch (error) {
    if (isFatal(error)) throw error;
    // No later reading may find this connection and trust it.
    await connection.close();
    throw Object.assign(new Error(`the session cannot be set up: ${messageOf(error)}`), { errno: errnoOf(error) });
  }
}
