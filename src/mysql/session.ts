import { LIMITS } from '../support/limits.ts';
import { type Connection, type Row, type SqlValue, type Table, toRows } from './connection.ts';
import { errnoOf, isFatal } from './failure.ts';
import { NamedValues } from './named-values.ts';
import { applySettings } from './session-settings.ts';
import { LIST_THREADS, LISTED_QUERY_LENGTH, type Thread, toThreads } from './thread-list.ts';
import type { ServerVersion } from './version.ts';

const SYNTAX_ERROR = 1064;
const REFUSAL_CACHE_MS = 60_000;
const STUCK_SECONDS = 3;
const FRESH_THREADS_MS = 1000;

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
  /** The account may not keep its statements from counting as queries without an index. */
  countsAsUnindexed = false;
  private readonly cache = new Map<string, { value: unknown; at: number }>();
  private readonly supported = new Map<string, string>();
  private stuck = new Map<string, number>();

  constructor(readonly connection: Connection) {}

  get version(): ServerVersion {
    return this.connection.version;
  }

  /** Throws, and closes the connection, if the server's settings could change its answers. */
  async prepare(limitSeconds: number): Promise<void> {
    this.countsAsUnindexed = !(await applySettings(this.connection, limitSeconds));
    await this.findStuckStatements();
  }

  /**
   * Time limits do not reach a SHOW that waits for a mutex, and its thread outlives its connection.
   * Sending it again on every new connection would use up max_connections.
   */
  async findStuckStatements(): Promise<void> {
    const table = await optional(this.connection.query(LIST_THREADS));
    const all = table ? toThreads(table, this.connection.threadId, LISTED_QUERY_LENGTH) : [];
    // A proxy greets with an id of its own.
    const own = all.find(({ isOurs }) => isOurs) ?? all.find(({ query }) => query === LIST_THREADS);
    const stuck = all.filter(
      (thread) =>
        thread !== own && thread.user === own?.user && thread.command === 'Query' && thread.seconds >= STUCK_SECONDS,
    );
    this.stuck = new Map(stuck.map(({ query, id }) => [query, id]));
    this.remember('threads', table && all.map((thread) => ({ ...thread, query: '' })));
  }

  /** The threads that the search for stuck statements has just listed, once. */
  takeListedThreads(): Thread[] | undefined {
    const listed = this.recall<Thread[]>('threads', FRESH_THREADS_MS);
    this.cache.delete('threads');
    return listed;
  }

  get hasStuckStatements(): boolean {
    return this.stuck.size > 0;
  }

  async table(sql: string, values?: readonly SqlValue[]): Promise<Table> {
    const thread = this.stuck.get(sql.slice(0, LISTED_QUERY_LENGTH));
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
