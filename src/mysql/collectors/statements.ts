import { toRows } from '../connection.ts';
import { errnoOf, isPrivilegeError } from '../failure.ts';
import { queryReadOnly } from '../read-only-query.ts';
import type { ReadContext } from '../source.ts';
import type { QueryDefinition, ResultRow, StatementContext } from './definition.ts';

/** Asking again at once would only add to the server's count of errors. */
const REFUSAL_CACHE_MS = 60_000;

export interface Answer {
  readonly columns: readonly string[];
  readonly rows: readonly ResultRow[];
}

/** Sends the statements of one collector. */
export class Statements {
  constructor(
    private readonly reading: ReadContext,
    private readonly context: StatementContext,
    private readonly isSites: boolean,
  ) {}

  /** Undefined where the query does not apply to the server. */
  async answer(query: QueryDefinition, mostRows?: number): Promise<Answer | undefined> {
    const { session } = this.reading;
    try {
      if (!this.resolve(query.statement)) return undefined;
      const test = await this.send(query.onlyIf);
      if (test && /^(0|OFF|NO)$/i.test(test.rows[0]?.[test.columns[0] ?? ''] ?? '0')) return undefined;
      if (mostRows) await session.table(`SET SESSION sql_select_limit = ${mostRows}`);
      return await this.send(query.statement).finally(
        () => mostRows && session.table('SET SESSION sql_select_limit = 18446744073709551615'),
      );
    } catch (error) {
      if (query.absentOn?.includes(errnoOf(error) ?? 0)) return undefined;
      throw error;
    }
  }

  private resolve(
    given: QueryDefinition['onlyIf'],
  ): { sql: string; values?: readonly (string | number)[] } | undefined {
    const statement = typeof given === 'function' ? given(this.context) : given;
    return typeof statement === 'string' ? { sql: statement } : statement;
  }

  private async send(given: QueryDefinition['onlyIf']): Promise<Answer | undefined> {
    const statement = this.resolve(given);
    if (!statement) return undefined;
    const { session, settings } = this.reading;
    const sql = (settings.statementMark ?? '') + statement.sql;
    const refusal = session.recall<Error>(`refusal of ${sql}`, REFUSAL_CACHE_MS);
    if (refusal) throw refusal;
    try {
      const table = await (this.isSites ? queryReadOnly(session, sql) : session.table(sql, statement.values));
      return { columns: table.columns.map((column) => column.toLowerCase()), rows: toRows(table) };
    } catch (error) {
      if (isPrivilegeError(error)) session.remember(`refusal of ${sql}`, error);
      throw error;
    }
  }
}
