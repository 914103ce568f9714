import { CauseFinder } from './causes.ts';
import { type LogEntry, serverIn } from './entries.ts';
import type { FailedReplica } from './event.ts';

const hostOf = (server: string): string => server.replace(/^\[|\]?:\d+$/g, '');

/** Follows the other replicas. A child process works on each, and its log is copied in when it ends. */
export class ReplicaTracker {
  /** By server: whether its child has ended. */
  private readonly started = new Map<string, boolean>();
  private readonly causes = new Map<string, string>();
  private readonly excluded = new Map<string, string>();
  private readonly withoutSsh = new Set<string>();
  private listed: 'dead' | 'failed' | undefined;
  private section: { finder: CauseFinder; server: string | null } | undefined;
  /** The last child's cause, where its log did not tell which server of its host it was about. */
  private unplaced: string | null = null;
  private isWorkdirUnusable = false;

  get pending(): string[] {
    return [...this.started].flatMap(([server, hasEnded]) => (hasEnded ? [] : server));
  }

  /** MHA calls a replica dead that it only cannot reach over SSH. */
  lacksSsh(server: string): boolean {
    return this.withoutSsh.has(hostOf(server));
  }

  failed(deadMaster: string | null): FailedReplica[] {
    const fallback = this.isWorkdirUnusable
      ? 'MHA could not write in manager_workdir, which was full or closed to it'
      : 'its recovery ended without a message, as when MHA cannot create files in manager_workdir';
    const ended = [...this.started].flatMap(([server, hasEnded]): [string, string][] =>
      hasEnded ? [[server, this.causes.get(server) ?? fallback]] : [],
    );
    return [...new Map([...ended, ...this.excluded])]
      .filter(([server]) => server !== deadMaster)
      .map(([server, cause]) => ({ server, cause }));
  }

  take(entry: LogEntry): void {
    const { text } = entry;
    const server = serverIn(text);
    this.takeList(text, server);
    const host = /^HealthCheck: (?:SSH to (\S+) is NOT|Got timeout on checking SSH connection to (\S+)!)/.exec(text);
    if (host) this.withoutSsh.add(host[1] ?? host[2] ?? '');
    if (text.startsWith("Got ERROR: Cannot write to '")) this.isWorkdirUnusable = true;

    const ended = /^End of log messages from (\S+?)\.$/.exec(text)?.[1];
    if (text.startsWith('Log messages from ')) this.section = { finder: new CauseFinder(), server: null };
    else if (ended) this.endSection(ended);
    else if (server && text.startsWith('-- ')) this.takeReport(text, server);
    else if (this.section) {
      this.section.finder.take(entry);
      if (server && this.started.has(server)) this.section.server ??= server;
    }
  }

  private takeList(text: string, server: string | null): void {
    if (text === 'Dead Servers:') this.listed = 'dead';
    else if (text === 'Failed Slaves:') this.listed = 'failed';
    else if (text.endsWith(':') || text.startsWith('*')) this.listed = undefined;
    else if (this.listed && server && /^\S+\)(\s|$)/.test(text)) {
      const cause = this.lacksSsh(server) ? 'it could not be reached over SSH' : 'it was dead';
      this.excluded.set(server, this.listed === 'dead' ? cause : 'its SQL thread had stopped with an error');
    }
  }

  private endSection(host: string): void {
    const onHost = this.pending.filter((server) => hostOf(server) === host);
    const server = this.section?.server ?? (onHost.length === 1 ? onHost[0] : undefined);
    this.unplaced = this.section?.finder.cause ?? null;
    this.section = undefined;
    if (server) this.settle(server);
  }

  private settle(server: string): void {
    this.started.set(server, true);
    if (this.unplaced && !this.causes.has(server)) this.causes.set(server, this.unplaced);
    this.unplaced = null;
  }

  private takeReport(text: string, server: string): void {
    if (text.includes(' started, pid')) this.started.set(server, false);
    else if (/(started|succeeded|relay log events)\.$/.test(text)) this.started.delete(server);
    else {
      if (/diff log generation .* exit code 2$/.test(text))
        this.unplaced = 'no replica had the relay logs that it needed';
      this.settle(server);
    }
  }
}
