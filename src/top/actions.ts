import { parseCollectors } from '../fleet/collectors.ts';
import type { Fleet } from '../fleet/fleet.ts';
import type { NamedTarget } from '../fleet/targets.ts';
import type { Table } from '../mysql/connection.ts';
import { withSession } from '../mysql/one-off.ts';
import { queryReadOnly } from '../mysql/read-only-query.ts';
import { optional, type Session } from '../mysql/session.ts';
import { binlogReaders } from '../mysql/threads.ts';
import { isMysqlSince } from '../mysql/version.ts';
import { UsageError } from '../support/errors.ts';
import { shorten } from '../support/text.ts';
import type { Dialogs } from './dialogs.ts';
import { oldestNeededLog } from './purge.ts';

const ACTION_LIMIT_MS = 30_000;

function quoted(name: string): string {
  if (/['\\]/.test(name)) throw new UsageError('That name has a quote or a backslash in it. Use the mysql client.');
  return `'${name}'`;
}

function planText({ columns, rows }: Table): string {
  const width = Math.max(...columns.map(({ length }) => length));
  return rows
    .map((row) =>
      columns.map((name, index) => `${name.padStart(width)}: ${row[index]?.toString() ?? 'NULL'}`).join('\n'),
    )
    .join('\n\n');
}

/** All that `top` does to one server beyond its tables. Every change goes through `confirmAndRun`. */
export class ServerActions {
  constructor(
    private readonly fleet: Fleet,
    private readonly target: NamedTarget,
    private readonly dialogs: Dialogs,
    private readonly isReadOnly: boolean,
  ) {}

  async kill(thread: number, what: 'QUERY' | 'CONNECTION'): Promise<string> {
    this.requireWritable();
    const { user, host, info } = await this.onServer((session) => this.readThread(session, thread));
    return this.confirmAndRun(
      `KILL ${what} ${thread}`,
      `Thread ${thread} is ${user} from ${host}: ${shorten(info ?? '(idle)', 600)}`,
    );
  }

  async replication(verb: 'START' | 'STOP', channel: string): Promise<string> {
    this.requireWritable();
    const version = await this.onServer(async (session) => session.version);
    const selector = channel && ` ${version.isMariaDb ? '' : 'FOR CHANNEL '}${quoted(channel)}`;
    return this.confirmAndRun(`${verb} ${isMysqlSince(version, 8_00_22) ? 'REPLICA' : 'SLAVE'}${selector}`, '');
  }

  async purge(): Promise<string> {
    this.requireWritable();
    const { cluster: name, id } = this.target;
    const [cluster] = name
      ? (await this.fleet.read({ cluster: name, collectors: parseCollectors('mha,slave_status,global_variables') }))
          .clusters
      : [];
    if (!cluster) throw new UsageError('The purge is refused: without an MHA config, the replicas are not known.');
    const readers = await this.onServer(binlogReaders);
    const file = oldestNeededLog(cluster, id, readers.length);
    return this.confirmAndRun(
      `PURGE BINARY LOGS TO ${quoted(file)}`,
      `${file} is the oldest that a replica still needs. Backups may need older ones.`,
    );
  }

  async explain(thread: number): Promise<void> {
    const text = await this.onServer(async (session) => {
      const { info: query, db } = await this.readThread(session, thread);
      if (!query) throw new UsageError(`Thread ${thread} is not running a query.`);
      // The plan of the running statement, for which nothing is run again.
      let plan = await optional(
        session.table(session.version.isMariaDb ? `SHOW EXPLAIN FOR ${thread}` : `EXPLAIN FOR CONNECTION ${thread}`),
      );
      if (!plan?.rows.length && /^\s*select\b/i.test(query)) {
        if (db) await session.table('USE ??', [db]);
        plan = await queryReadOnly(session, `EXPLAIN ${query}`);
      }
      return `${query}\n\n${plan?.rows.length ? planText(plan) : 'The server has no plan for this statement.'}`;
    });
    await this.dialogs.show(text);
  }

  private async readThread(session: Session, id: number): Promise<Readonly<Record<string, string | null>>> {
    const [row] = await session.rows('SELECT USER, HOST, DB, INFO FROM information_schema.PROCESSLIST WHERE ID = ?', [
      id,
    ]);
    if (!row) throw new UsageError(`Thread ${id} has ended.`);
    return row;
  }

  private requireWritable(): void {
    if (this.isReadOnly) throw new UsageError('--read-only is set, so nothing is changed.');
  }

  private async confirmAndRun(statement: string, note: string): Promise<string> {
    const key = await this.dialogs.show(
      `On ${this.target.id}\n\n    ${statement}\n\n${note}`,
      'Run this? y runs it, any other key does not.',
    );
    if (key !== 'y') return 'Nothing was changed.';
    await this.onServer((session) => session.table(statement));
    return `Ran ${statement} on ${this.target.id}.`;
  }

  private onServer<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const { hostname: host, connectTo: address, port, socketPath, account } = this.target;
    return withSession({ host, address, port, socketPath }, account, ACTION_LIMIT_MS, work);
  }
}
