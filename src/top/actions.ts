import { parseCollectors } from '../fleet/collectors.ts';
import type { Fleet } from '../fleet/fleet.ts';
import type { NamedTarget } from '../fleet/targets.ts';
import { binlogFileNumber } from '../mysql/collectors/coded/binlog.ts';
import { replicaStatus } from '../mysql/collectors/coded/replica-status.ts';
import { binlogReaders } from '../mysql/collectors/coded/threads.ts';
import type { ReadContext } from '../mysql/collectors/collector.ts';
import { isMysqlSince } from '../mysql/dialect/version.ts';
import { withSession } from '../mysql/session/one-off.ts';
import type { Session } from '../mysql/session/session.ts';
import { UsageError } from '../support/errors.ts';
import { shorten } from '../support/text.ts';
import type { Dialogs } from './dialogs.ts';
import { oldestNeededLog } from './purge.ts';
import {
  findThread,
  requireSameClient,
  requireSameStatement,
  requireSeenStatement,
  runningPlan,
  type SeenThread,
} from './thread-actions.ts';

const ACTION_LIMIT_MS = 30_000;

function quoted(name: string): string {
  if (/['\\]/.test(name)) throw new UsageError('That name has a quote or a backslash in it. Use the mysql client.');
  return `'${name}'`;
}

/** A statement with what its confirmation says of it. */
interface Change {
  readonly statement: string;
  readonly note: string;
}

async function channelChange(session: Session, verb: 'START' | 'STOP', name: string): Promise<Change> {
  const { version } = session;
  const channels = await replicaStatus.read({ session } as ReadContext);
  const channel = channels.find((each) => each.name === name);
  if (!channel) throw new UsageError('That channel is gone.');
  // Without a name, MySQL acts on every channel. Versions with no channels have no such column.
  const ofMysql = 'channel_name' in channel.columns ? ` FOR CHANNEL ${quoted(name)}` : '';
  const ofMariaDb = name || channels.length > 1 ? ` ${quoted(name)}` : '';
  return {
    statement: `${verb} ${isMysqlSince(version, 8_00_22) ? 'REPLICA' : 'SLAVE'}${version.isMariaDb ? ofMariaDb : ofMysql}`,
    note: `Both threads of ${name ? `channel ${name}` : 'the default channel'}, which follows ${channel.sourceHost}:${channel.sourcePort}.`,
  };
}

/** All that `top` does to one server beyond its tables. Every change goes through `confirmAndRun`. */
export class ServerActions {
  constructor(
    private readonly fleet: Fleet,
    private readonly target: NamedTarget,
    private readonly dialogs: Dialogs,
    private readonly isReadOnly: boolean,
  ) {}

  async kill(seen: SeenThread, what: 'QUERY' | 'CONNECTION'): Promise<string> {
    this.requireWritable();
    const thread = await this.onServer((session) => findThread(session, seen));
    const { id, user, host, query } = thread;
    if (user === 'system user' || thread.command === 'Daemon')
      throw new UsageError(`Thread ${id} is the server's own. Mode M stops replication.`);
    if (what === 'QUERY') requireSeenStatement(seen, thread);
    const note = `Thread ${id} is ${user} from ${host}: ${shorten(query || '(idle)', 600)}`;
    const reach =
      what === 'CONNECTION' ? '\n\nThis ends whatever it runs by then, and rolls its transaction back.' : '';
    return this.confirmAndRun({ statement: `KILL ${what} ${id}`, note: note + reach }, async (session) => {
      const now = await findThread(session, seen);
      requireSameClient(thread, now);
      if (what === 'QUERY') requireSameStatement(thread, now);
    });
  }

  async replication(verb: 'START' | 'STOP', channel: string): Promise<string> {
    this.requireWritable();
    const change = await this.onServer((session) => channelChange(session, verb, channel));
    return this.confirmAndRun(change, async (session) => {
      const { statement, note } = await channelChange(session, verb, channel);
      if (statement !== change.statement || note !== change.note)
        throw new UsageError('Replication was set up anew meanwhile, so nothing was changed.');
    });
  }

  async purge(): Promise<string> {
    this.requireWritable();
    const file = await this.onServer((session) => this.neededLog(session));
    const note = `${file} is the oldest that a replica still needs. Backups may need older ones.`;
    return this.confirmAndRun({ statement: `PURGE BINARY LOGS TO ${quoted(file)}`, note }, async (session) => {
      const needed = await this.neededLog(session);
      if (Number(binlogFileNumber(needed)) < Number(binlogFileNumber(file)))
        throw new UsageError(`The purge is refused: a replica now needs ${needed}.`);
    });
  }

  async explain(seen: SeenThread): Promise<void> {
    const text = await this.onServer(async (session) => {
      const thread = await findThread(session, seen);
      requireSeenStatement(seen, thread);
      const plan = await runningPlan(session, thread);
      if ((await findThread(session, seen)).query !== thread.query)
        throw new UsageError(`Thread ${thread.id} ended that statement before its plan came.`);
      return `${thread.query}\n\n${plan}`;
    });
    await this.dialogs.show(text);
  }

  private async neededLog(session: Session): Promise<string> {
    const { cluster: name, id } = this.target;
    const [cluster] = name
      ? (await this.fleet.read({ cluster: name, collectors: parseCollectors('mha,slave_status,global_variables') }))
          .clusters
      : [];
    if (!cluster) throw new UsageError('The purge is refused: without an MHA config, the replicas are not known.');
    return oldestNeededLog(cluster, id, (await binlogReaders(session)).length);
  }

  private requireWritable(): void {
    if (this.isReadOnly) throw new UsageError('--read-only is set, so nothing is changed.');
  }

  /** The question can stay open for any time, so `recheck` throws if what it showed no longer holds. */
  private async confirmAndRun(
    { statement, note }: Change,
    recheck: (session: Session) => Promise<void>,
  ): Promise<string> {
    const key = await this.dialogs.show(
      `On ${this.target.id}\n\n    ${statement}\n\n${note}`,
      'Run this? y runs it, any other key does not.',
    );
    if (key !== 'y') return 'Nothing was changed.';
    await this.onServer(async (session) => {
      await recheck(session);
      await session.table(statement);
    });
    return `Ran ${statement} on ${this.target.id}.`;
  }

  private onServer<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const { hostname: host, connectTo: address, port, socketPath, account } = this.target;
    return withSession({ host, address, port, socketPath }, account, ACTION_LIMIT_MS, work);
  }
}
