import { LIMITS } from '../support/limits.ts';
import { type Connection, type Row, type SqlValue, type Table, toRows } from './connection.ts';
import { errnoOf, isFatal } from './failure.ts';
import { NamedValues } from './named-values.ts';
import { isMariaDbSince, isMysqlSince, type ServerVersion } from './version.ts';

const SYNTAX_ERROR = 1064;
/** Longer than we keep an idle connection, so that the server never has to abort one. */
const WAIT_TIMEOUT_SECONDS = 900;
const REFUSAL_CACHE_MS = 60_000;
const STUCK_SECONDS = 3;
const STUCK_STATEMENTS = `SELECT ID, INFO FROM information_schema.PROCESSLIST
  WHERE USER = SUBSTRING_INDEX(USER(), '@', 1) AND ID <> CONNECTION_ID() AND TIME >= ${STUCK_SECONDS}
  AND COMMAND = 'Query' AND LENGTH(INFO) < 2000`;

function timeLimit(version: ServerVersion, seconds: number): string | undefined {
  if (isMariaDbSince(version, 10_01_01)) return `max_statement_time = ${seconds}`;
  if (isMysqlSince(version, 5_07_08)) return `max_execution_time = ${seconds * 1000}`;
  // Percona Server 5.6 has this, in milliseconds; Oracle's 5.6 rejects it.
  return isMysqlSince(version, 5_06_13) ? `max_statement_time = ${seconds * 1000}` : undefined;
}

/** For a statement that some servers or accounts refuse: only a lost connection is an error. */
export async function optional<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (isFatal(error)) throw error;
    return undefined;
  }
}

/** A connection with what has been learned on it. A new connection starts with nothing cached. */
export class Session {
  readonly openedAt: number = performance.now();
  /** How many statements the server has answered, with rows or with an error. */
  answers = 0;
  private readonly cache = new Map<string, { value: unknown; at: number }>();
  private readonly supported = new Map<string, string>();
  private stuck = new Map<string, string>();

  constructor(readonly connection: Connection) {}

  get version(): ServerVersion {
    return this.connection.version;
  }

  async prepare(limitSeconds: number): Promise<void> {
    // Without autocommit, one SELECT would pin a snapshot and its locks for the life of the connection.
    const settings = `autocommit = 1, wait_timeout = ${WAIT_TIMEOUT_SECONDS}, lock_wait_timeout = ${limitSeconds}`;
    await optional(this.connection.query(`SET SESSION ${settings}`));
    const limit = timeLimit(this.version, limitSeconds);
    if (limit) await optional(this.connection.query(`SET SESSION ${limit}`));
    await this.findStuckStatements();
  }

  /**
   * Time limits do not reach a SHOW that waits for a mutex, and its thread outlives its connection.
   * Sending it again on every new connection would use up max_connections.
   */
  async findStuckStatements(): Promise<void> {
    const rows = (await optional(this.connection.query(STUCK_STATEMENTS).then(toRows))) ?? [];
    this.stuck = new Map(rows.flatMap(({ info, id }) => (info && id ? [[info, id]] : [])));
  }

  get hasStuckStatements(): boolean {
    return this.stuck.size > 0;
  }

  async table(sql: string, values?: readonly SqlValue[]): Promise<Table> {
    const thread = this.stuck.get(sql);
    if (thread) throw new Error(`the same statement is still stuck in thread ${thread}, so it was not sent again`);
    try {
      const table = await this.connection.query(sql, values);
      this.answers++;
      return table;
    } catch (error) {
      if (!isFatal(error)) this.answers++;
      throw error;
    }
  }

  async rows(sql: string, values?: readonly SqlValue[]): Promise<Row[]> {
    return toRows(await this.table(sql, values));
  }

  async namedValues(sql: string): Promise<NamedValues> {
    const table = await this.table(sql);
    if (table.rows.length > LIMITS.namesPerResult) {
      throw new Error(`${sql} gave ${table.rows.length} names, over the limit of ${LIMITS.namesPerResult}`);
    }
    return NamedValues.of(table);
  }

  /** The first of several spellings that the server understands. The version only orders the tries. */
  async firstSupported(spellings: readonly string[]): Promise<Table> {
    const key = spellings[0] ?? '';
    const known = this.supported.get(key);
    if (known) return this.table(known);
    let rejection: unknown;
    for (const sql of spellings) {
      try {
        const table = await this.table(sql);
        this.supported.set(key, sql);
        return table;
      } catch (error) {
        if (errnoOf(error) !== SYNTAX_ERROR) throw error;
        rejection = error;
      }
    }
    throw rejection;
  }

  /** For a check that can be done without. Asking again at once after a refusal would only fill the server's log. */
  async unlessRefused<T>(key: string, read: () => Promise<T>): Promise<T | undefined> {
    if (this.recall(`refused ${key}`, REFUSAL_CACHE_MS)) return undefined;
    const result = await optional(read());
    if (result === undefined) this.remember(`refused ${key}`, true);
    return result;
  }

  recall<T>(key: string, maxAgeMs: number = Number.POSITIVE_INFINITY): T | undefined {
    const entry = this.cache.get(key);
    return entry && performance.now() - entry.at <= maxAgeMs ? (entry.value as T) : undefined;
  }

  remember<T>(key: string, value: T): T {
    this.cache.set(key, { value, at: performance.now() });
    return value;
  }
}
