import type { SqlValue, Table } from '../dialect/rows.ts';
import { optional, type Session } from './session.ts';
import { OUR_SQL_MODE } from './settings.ts';

// A read-only transaction does not stop SET GLOBAL, KILL, STOP SLAVE or a file being written.
const LEADING_COMMENTS = /^(?:[\s(]|\/\*(?!M?!)[\s\S]*?\*\/|(?:-- |#)[^\n]*\n)*/;
const READS = /^(select|with|show|desc|describe|explain|table|values|call)\b/i;
const WRITES_FILE = /\binto\b[\s\S]*\b(outfile|dumpfile)\b/i;

/** The first word of a statement that only reads, in lower case. */
export function readingVerb(sql: string): string | undefined {
  return WRITES_FILE.test(sql) ? undefined : READS.exec(sql.replace(LEADING_COMMENTS, ''))?.[1]?.toLowerCase();
}

/** Runs somebody else's statement so that it cannot change the server. */
export async function queryReadOnly(session: Session, sql: string, values?: readonly SqlValue[]): Promise<Table> {
  const verb = readingVerb(sql);
  if (!verb)
    throw new Error(
      'the statement is refused: only reading is allowed, such as SELECT or SHOW, in a read-only transaction',
    );
  const { connection } = session;
  // For the session, since DDL would end a transaction and then run. MySQL 5.5 has no such mode.
  const isGuarded = await optional(connection.query('SET SESSION TRANSACTION READ ONLY'));
  if (!isGuarded && verb === 'call') throw new Error('CALL is refused: this server has no read-only transactions');
  // It was written for the site's sql_mode. Values are escaped with backslashes, which must keep their meaning.
  const mode = values?.length
    ? "REPLACE(@@global.sql_mode, 'NO_BACKSLASH_ESCAPES', 'NO_ENGINE_SUBSTITUTION')"
    : 'DEFAULT';
  await connection.query(`SET SESSION sql_mode = ${mode}`);
  await connection.query('START TRANSACTION');
  try {
    return await connection.query(sql, values);
  } finally {
    await connection.query('ROLLBACK');
    await connection.query(`SET SESSION sql_mode = ${OUR_SQL_MODE}`);
  }
}
