import { formatSeconds } from '../../support/duration.ts';
import type { ClusterState } from '../cluster-state.ts';
import { type Finding, finding } from '../finding.ts';

const DEFAULT_QUIET_MINUTES = 480;

export function* markerFindings({ mha: { manager, markers }, now }: ClusterState): Generator<Finding> {
  const flags = manager.process?.flags ?? {};
  if (flags.ignoreLastFailover) return;
  for (const { path, error } of [markers.error, markers.complete]) {
    if (error) yield finding('file_unread', null, `${path} cannot be examined: ${error}.`);
  }
  if (markers.error.writtenAt !== null) {
    const fix = `Find out why in the manager log, then remove ${markers.error.path}.`;
    yield finding(
      'failover_error_marker',
      null,
      'The last failover failed, and MHA refuses another while its marker is there.',
      { fix },
    );
  }
  const minutes = Number(/^[-+]?\d{1,9}$/.exec(flags.lastFailoverMinutes ?? '')?.[0] ?? DEFAULT_QUIET_MINUTES);
  const endsAt = Math.floor((markers.complete.writtenAt ?? Number.NEGATIVE_INFINITY) / 1000) * 1000 + minutes * 60_000;
  if (now < endsAt) {
    const until = new Date(endsAt).toISOString().replace('.000', '');
    const message = `MHA refuses another failover until ${until}, ${formatSeconds((endsAt - now) / 1000)} from now.`;
    const fix = `Remove ${markers.complete.path}, or run the manager with --ignore_last_failover.`;
    yield finding('failover_too_recent', null, message, { until, fix });
  }
}
