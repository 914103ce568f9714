import { byName } from '../../../encoding/server-values.ts';
import { type Table, toRows } from '../../dialect/rows.ts';
import { queryReadOnly } from '../../session/read-only-query.ts';
import { errnoOf, isPrivilegeError } from '../../wire/failure.ts';
import type { ReadContext } from '../collector.ts';
import type { QueryDefinition, ResultRow, StatementContext } from './definition.ts';

/** Asking again at once would only add to the server's count of errors. */
const REFUSAL_CACHE_MS = 60_000;

export interface Answer {
  readonly columns: readonly string[];
  readonly rows: readonly ResultRow[];
}

interface Resolved {
  readonly sql: string;
  readonly values?: readonly (string | number)[];
}

const toAnswer = (table: Table): Answer => ({
  columns: table.columns.map((column) => column.toLowerCase()),
  rows: toRows(table),
});
const inVainKey = byName((sql) => `in vain: ${sql}`);
const answerKey = byName((sql) => `answer to ${sql}`);
const refusalKey = byName((sql) => `refusal of ${sql}`);

/** Sends the statements of one collector. */
export class Statements {
  constructor(
    private readonly reading: ReadContext,
    private readonly context: StatementContext,
    private readonly isSites: boolean,
  ) {}

  /** Undefined where the query does not apply to the server. An answer like the last one is the same object. */
  async answer(query: QueryDefinition, mostRows?: number): Promise<Answer | undefined> {
    const { session } = this.reading;
    const lookup = this.resolve(query.lookup);
    const found = lookup && (await this.send(lookup)).rows;
    const [statement, condition] = [this.resolve(query.statement, found), this.resolve(query.onlyIf)];
    if (!statement || this.wasInVain(statement) || this.wasInVain(condition)) return undefined;
    try {
      const test =
        condition && (await this.send(condition, session.expiryOf(inVainKey(condition.sql), REFUSAL_CACHE_MS)));
      if (test && /^(0|OFF|NO)$/i.test(test.rows[0]?.[test.columns[0] ?? ''] ?? '0')) return this.inVain(condition);
      if (!mostRows) return await this.send(statement);
      await session.table(`SET SESSION sql_select_limit = ${mostRows}`);
      return await this.send(statement).finally(() =>
        session.table('SET SESSION sql_select_limit = 18446744073709551615'),
      );
    } catch (error) {
      if (query.absentOn?.includes(errnoOf(error) ?? 0)) return this.inVain(statement);
      throw error;
    }
  }

  /** Our own statements ask what the server has, which seldom changes. A site's may ask about its data. */
  private inVain(statement?: Resolved): undefined {
    if (statement && !this.isSites) this.reading.session.remember(inVainKey(statement.sql), true);
  }

  private wasInVain(statement?: Resolved): boolean {
    return !!statement && !!this.reading.session.recall(inVainKey(statement.sql), REFUSAL_CACHE_MS);
  }

  private resolve(given: QueryDefinition['onlyIf'], found?: readonly ResultRow[]): Resolved | undefined {
    const statement = typeof given === 'function' ? given(found ? { ...this.context, found } : this.context) : given;
    return typeof statement === 'string' ? { sql: statement } : statement;
  }

  private async send(statement: Resolved, isDue?: () => boolean): Promise<Answer> {
    const { session, settings } = this.reading;
    const sql = (settings.statementMark ?? '') + statement.sql;
    const refusal = session.recall<Error>(refusalKey(sql), REFUSAL_CACHE_MS);
    if (refusal) throw refusal;
    try {
      const table = await (this.isSites ? queryReadOnly(session, sql) : session.table(sql, statement.values, isDue));
      return session.lastAnswers.derive(answerKey(sql), table, toAnswer);
    } catch (error) {
      if (isPrivilegeError(error)) session.remember(refusalKey(sql), error);
      throw error;
    }
  }
}
