import type { FailoverEvent, ParsedLog } from './log-parser.ts';
import type { ManagerState } from './manager-states.ts';
import type { Marker, Markers } from './markers.ts';

const LONGEST_HISTORY = 20;
/** The error marker is written after the report script has run. */
const MARKER_SLACK_MS = 120_000;
const UNDER_WAY: readonly ManagerState[] = ['PING_FAILING', 'PING_FAILED', 'FAILOVER_RUNNING', 'UNKNOWN'];

/** A manual failover logs to the terminal, and a log can be rotated away: then the marker is all there is. */
function fromMarker(
  { writtenAt }: Marker,
  result: 'succeeded' | 'failed',
  logged: readonly FailoverEvent[],
): FailoverEvent[] {
  if (writtenAt === null) return [];
  const isLogged = logged.some(
    (event) =>
      (event.result === result || (event.result === 'partial' && result === 'succeeded')) &&
      writtenAt >= event.startedAt - 2000 &&
      writtenAt <= event.startedAt + (event.seconds ?? 0) * 1000 + MARKER_SLACK_MS,
  );
  return isLogged
    ? []
    : [{ kind: 'failover', startedAt: writtenAt, seconds: null, result, from: null, to: null, error: null }];
}

/** Newest first. */
export function failoverHistory(log: ParsedLog | undefined, markers: Markers, state: ManagerState): FailoverEvent[] {
  const logged = [...(log?.events ?? []), ...(log?.unfinished && !UNDER_WAY.includes(state) ? [log.unfinished] : [])];
  return [
    ...logged,
    ...fromMarker(markers.complete, 'succeeded', logged),
    ...fromMarker(markers.error, 'failed', logged),
  ]
    .reverse()
    .sort((a, b) => b.startedAt - a.startedAt)
    .slice(0, LONGEST_HISTORY);
}
