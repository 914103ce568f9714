import type { FailoverEvent, ParsedLog } from './log-parser.ts';
import type { ManagerState } from './manager-states.ts';
import type { Marker, Markers } from './markers.ts';

const LONGEST_HISTORY = 20;
/** The error marker is written after the report script has run. */
const MARKER_SLACK_MS = 120_000;
const UNDER_WAY: readonly ManagerState[] = [
  'PING_FAILING',
  'PING_FAILED',
  'FAILOVER_RUNNING',
  'TIMESTAMP_OLD',
  'UNKNOWN',
];
const UNTOLD = {
  seconds: null,
  from: null,
  to: null,
  error: null,
  unshipped: null,
  failedReplicas: [],
  progress: null,
};

/** The failover that the manager is working on, as far as it has come. */
export function runningFailover(log: ParsedLog | undefined, state: ManagerState): FailoverEvent | null {
  return (UNDER_WAY.includes(state) && log?.unfinished) || null;
}

/** A manual failover logs to the terminal, and a log can be rotated away: then the marker is all there is. */
function withMarker(
  events: readonly FailoverEvent[],
  { writtenAt }: Marker,
  result: 'succeeded' | 'failed',
  running: FailoverEvent | null,
): readonly FailoverEvent[] {
  if (writtenAt === null || (running && writtenAt >= running.startedAt)) return events;
  const near = events.filter(
    ({ kind, startedAt, seconds }) =>
      kind === 'failover' &&
      seconds !== null &&
      writtenAt >= startedAt - 2000 &&
      writtenAt <= startedAt + seconds * 1000 + MARKER_SLACK_MS,
  );
  // MHA also leaves the error marker when only a child, or its own tidying up, has failed.
  const fitting = result === 'failed' ? ['failed', 'partial', 'succeeded'] : ['partial', 'succeeded'];
  if (near.some((event) => fitting.includes(event.result))) return events;
  // With log_level above info, the log has the errors but not the steps, and the marker settles the result.
  const terse = near.findLast(({ progress, startedAt }) => progress === null && writtenAt >= startedAt);
  if (!terse) return [...events, { ...UNTOLD, kind: 'failover', startedAt: writtenAt, result }];
  return events.map((event) =>
    event === terse ? { ...event, result, error: result === 'failed' ? event.error : null } : event,
  );
}

/** A copy and its original can both be among the rotated files. The one that goes further counts. */
function withoutCopies(events: readonly FailoverEvent[]): FailoverEvent[] {
  const byStart = new Map<string, FailoverEvent>();
  for (const event of events) {
    const key = `${event.kind} ${event.startedAt} ${event.from}`;
    if ((event.seconds ?? 0) >= (byStart.get(key)?.seconds ?? 0)) byStart.set(key, event);
  }
  return [...byStart.values()];
}

/** Newest first. */
export function failoverHistory(log: ParsedLog | undefined, markers: Markers, state: ManagerState): FailoverEvent[] {
  const running = runningFailover(log, state);
  const logged = withoutCopies([...(log?.events ?? []), ...(log?.unfinished && !running ? [log.unfinished] : [])]);
  return withMarker(withMarker(logged, markers.complete, 'succeeded', running), markers.error, 'failed', running)
    .toReversed()
    .sort((a, b) => b.startedAt - a.startedAt)
    .slice(0, LONGEST_HISTORY);
}

/** The newest failover or switch that may have changed a server. */
export function lastChange(history: readonly FailoverEvent[]): FailoverEvent | undefined {
  return history.find(({ result }) => result !== 'refused');
}

/** The server that MHA had made ready to take the writes, whatever failed after that. */
export function successorIn(event: FailoverEvent | undefined): string | null {
  return event && (event.result !== 'failed' || event.progress?.newMaster) ? event.to : null;
}
