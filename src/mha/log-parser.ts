import { formatAddress } from '../support/address.ts';

export type FailoverResult = 'succeeded' | 'partial' | 'failed' | 'refused';

export interface FailoverEvent {
  readonly kind: 'failover' | 'switchover';
  readonly startedAt: number;
  /** Null when only a marker file tells of it. */
  readonly seconds: number | null;
  readonly result: FailoverResult;
  readonly from: string | null;
  readonly to: string | null;
  /** In our own words: the log's text can hold passwords and is never passed on. */
  readonly error: string | null;
}

interface Attempt {
  kind: FailoverEvent['kind'];
  startedAt: number;
  lastSeenAt: number;
  from: string | null;
  to: string | null;
  error: string | null;
  /** MHA is past its own checks, and may have changed something. */
  hasActed: boolean;
  hasStarted: boolean;
}

const LINE = /^\w{3} (\w{3}) {1,2}(\d\d?) (\d\d:\d\d:\d\d) (\d{4}) - \[(\w+)\](?:\[([^\]]{0,300})\])? ?(.{0,400})/;
/** Most of a log is not about a failover, and is passed over on this test alone. */
const OPENING = /is not reachable!|Starting (?:online )?master|(?:failover|Switching master) to /;
const HOST = /^ {0,4}([\w.:-]{1,255})\([\w.:-]{1,255}:(\d{1,5})\)/;

const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/too early to do failover/, 'the last failover was too recent'],
  [/Failover error flag file/, 'the error marker of an earlier failover was still there'],
  [/no alive server/, 'no server was alive'],
  [/no alive slave|not any alive slave/, 'no replica was alive and healthy'],
  [/is dead, but must be alive/, 'another server was dead and lacked ignore_fail'],
  [/SQL Thread is stopped\(error\)/, "a replica's SQL thread had stopped with an error"],
  [/does not work as a slave/, 'a server was not replicating'],
  [/non-slave servers|Multi-master configuration/, 'there were several masters'],
  [/not defined in the configuration/, 'a replica followed a server outside the config'],
  [/but real master is|but actual master|does not match with specified/, 'the replicas followed another master'],
  [/filtering check failed|must be the same as replicate/, 'the replication filters differed'],
  [/advisory lock/, "one of MHA's locks was held"],
  [/Failed to deactivate master IP/, 'master_ip_failover_script failed to take the address from the old master'],
  [/Failed to activate master IP/, 'master_ip_failover_script failed to give the address to the new master'],
  [/shutdown_script/, 'shutdown_script failed'],
  [/enough relay logs/, 'no replica had the relay logs that the others needed'],
  [/None of existing slaves matches|bad as a new master/, 'no replica was eligible'],
  [/is reachable via MySQL|is not dead/, 'the master answered again'],
  [/not a MySQL crash/, 'a server refused the login'],
  [/Stopping IO thread failed/, "a replica's IO thread could not be stopped"],
  [/Recovering master server failed|Applying diffs failed/, 'applying the missing events failed'],
  [/SSH/, 'a server could not be reached over SSH'],
];

function hostAfter(text: string, phrase: string): string | null {
  const [, host, port] = (text.startsWith(phrase) && HOST.exec(text.slice(phrase.length))) || [];
  return host ? formatAddress(host, Number(port)) : null;
}

function describeError(text: string, origin: string | undefined): string {
  const [, module, line] = /(\w{1,40}\.pm), ln(\d+)$/.exec(origin ?? '') ?? [];
  const cause = CAUSES.find(([pattern]) => pattern.test(text))?.[1] ?? 'MHA logged an error';
  return module ? `${cause} (${module} line ${line})` : cause;
}

class LogReader {
  readonly events: FailoverEvent[] = [];
  open: Attempt | undefined;
  private previousText = '';

  take(time: number, level: string, origin: string | undefined, text: string): void {
    const unreachable = text.endsWith('is not reachable!') ? hostAfter(text, 'Master ') : null;
    if (unreachable) this.begin('failover', time).from = unreachable;
    else if (text === 'Starting online master switch..') this.begin('switchover', time).hasStarted = true;
    else if (text === 'Starting master failover.') {
      (this.open && !this.open.hasStarted ? this.open : this.begin('failover', time)).hasStarted = true;
    } else if (text.startsWith('MHA::MasterMonitor version')) this.abandon();
    else if (text.startsWith('master is actually alive')) this.open = undefined;
    else if (!this.open && /^(Master failover|Switching master) to /.test(text)) {
      this.begin(text.startsWith('Master') ? 'failover' : 'switchover', time);
    }
    if (this.open) this.follow(this.open, time, level, origin, text);
    this.previousText = text;
  }

  /** The manager ended without a word on the result. */
  abandon(): void {
    if (this.open) this.open.error ??= 'the manager stopped before it had finished';
    this.end(this.open?.hasActed ? 'failed' : 'refused');
  }

  private follow(attempt: Attempt, time: number, level: string, origin: string | undefined, text: string): void {
    attempt.lastSeenAt = time;
    attempt.from ??=
      this.previousText === 'Dead Servers:' ? hostAfter(text, '') : hostAfter(text, 'Current Alive Master: ');
    const finished = hostAfter(text, 'Master failover to ') ?? hostAfter(text, 'Switching master to ');
    attempt.to = finished ?? hostAfter(text, 'New master is ') ?? attempt.to;
    if (text.startsWith('* Phase 2')) Object.assign(attempt, { hasActed: true, error: null });
    if (level === 'error') attempt.error ??= describeError(text, origin);

    if (finished && text.endsWith('completed successfully.')) this.end('succeeded');
    else if (finished) this.end('partial');
    else if (/^Got (ERROR:|terminate signal|exit code 1 )/.test(text)) this.abandon();
  }

  private begin(kind: FailoverEvent['kind'], time: number): Attempt {
    this.abandon();
    this.open = {
      kind,
      startedAt: time,
      lastSeenAt: time,
      from: null,
      to: null,
      error: null,
      hasActed: false,
      hasStarted: false,
    };
    return this.open;
  }

  private end(result: FailoverResult): void {
    if (!this.open) return;
    const { kind, startedAt, lastSeenAt, from, to, error } = this.open;
    const seconds = Math.max(0, lastSeenAt - startedAt) / 1000;
    this.events.push({ kind, startedAt, seconds, result, from, to, error: result === 'succeeded' ? null : error });
    this.open = undefined;
  }
}

export interface ParsedLog {
  /** Oldest first. */
  readonly events: readonly FailoverEvent[];
  /** One that the log does not finish, as it would end if the manager is gone. */
  readonly unfinished: FailoverEvent | undefined;
}

export function parseManagerLog(log: string): ParsedLog {
  const reader = new LogReader();
  for (const line of OPENING.test(log) ? log.split('\n') : []) {
    if (!reader.open && !OPENING.test(line)) continue;
    const [, month, day, clock, year, level = '', origin, text = ''] = LINE.exec(line.trimStart()) ?? [];
    // MHA writes local time, and we run on its host.
    const time = month ? Date.parse(`${month} ${day} ${year} ${clock}`) : Number.NaN;
    if (!Number.isNaN(time)) reader.take(time, level, origin, text.trimEnd());
  }
  const finished = reader.events.length;
  reader.abandon();
  return { events: reader.events.slice(0, finished), unfinished: reader.events[finished] };
}
