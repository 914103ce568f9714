import { HOOK_KEYS, type HookKey } from '../../mha/hook-scripts.ts';
import { formatSeconds } from '../../support/duration.ts';
import type { MemberSnapshot } from '../snapshot.ts';
import { type Finding, finding } from './reasons.ts';
import type { Situation } from './situation.ts';

const DEFAULT_QUIET_MINUTES = 480;
const AUXILIARY_HOOKS: readonly HookKey[] = ['report_script', 'master_ip_online_change_script'];

export function* managerFindings({ mha: { manager }, master }: Situation): Generator<Finding> {
  const flags = manager.process?.flags ?? {};
  if (manager.state === 'UNKNOWN') {
    yield finding('manager_state_unknown', null, `The manager's state is unknown: ${manager.cause}.`);
  } else if (manager.state === 'PING_FAILING') {
    yield finding('master_unreachable', master?.id ?? null, "The manager's pings of the master are failing.");
  } else if (manager.state === 'PING_FAILED' || manager.state === 'FAILOVER_RUNNING') {
    yield finding('failover_in_progress', null, 'The manager has given the master up and is failing over.');
  } else if (manager.state === 'TIMESTAMP_OLD') {
    const fix = 'See in the manager log whether the master refuses its login; otherwise restart the manager.';
    yield finding('manager_not_watching', null, 'The manager has not pinged the master for over 10 seconds.', { fix });
  } else if (manager.state !== 'PING_OK') {
    yield finding(
      'manager_not_watching',
      null,
      `The manager is ${manager.state}, so nothing would notice a dead master.`,
    );
  } else if (flags.monitorOnly) {
    const fix = 'Run masterha_manager in place of masterha_master_monitor.';
    yield finding('manager_not_watching', null, 'The manager only monitors, and would exit without a failover.', {
      fix,
    });
  } else if (master && manager.watching !== null && manager.watching !== master.hostname) {
    const message = `The manager pings ${manager.watching}, but the master is ${master.id}.`;
    yield finding('manager_watches_wrong_server', master.id, message);
    yield finding('manager_not_watching', null, 'The manager would not notice the death of the real master.', {
      fix: 'Restart the manager.',
    });
  }
  if (flags.skipChangeMaster)
    yield finding('failover_left_incomplete', null, 'The other replicas would stay with the dead master.');
  if (flags.skipDisableReadOnly)
    yield finding('failover_left_incomplete', null, 'MHA would leave the new master read-only.');
}

export function* markerFindings({ mha: { manager, markers }, now }: Situation): Generator<Finding> {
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

export function* configFindings({ cluster: { config }, master, survivors }: Situation): Generator<Finding> {
  for (const severity of ['error', 'unread'] as const) {
    const first = config.problems.find((problem) => problem.severity === severity);
    if (first) yield finding(severity === 'error' ? 'config_invalid' : 'config_unread', null, first.message);
  }
  // Perl's warning about a value that is no number is fatal in MHA.
  for (const { id, settings, section } of config.servers) {
    const isSurvivor = survivors.some((server) => server.id === id);
    const keys = isSurvivor
      ? (['port', 'candidate_master', 'no_master'] as const)
      : id === master?.id
        ? (['port'] as const)
        : [];
    for (const key of keys.filter((each) => !/^\s*[-+]?\d+(\.\d*)?\s*$/.test(settings[each] ?? ''))) {
      yield finding('config_value_not_numeric', id, `${key} of [${section}] is not a number, and MHA would die on it.`);
    }
  }
}

/** The master's section names the scripts, except that the new master's names the one that activates it. */
export function* hookFindings(
  { mha: { hookTroubles }, master, cluster }: Situation,
  candidate: MemberSnapshot | undefined,
): Generator<Finding> {
  const settings = (master ?? cluster.servers[0])?.config.settings ?? {};
  const used = HOOK_KEYS.map((key): [HookKey, string | undefined] => [key, settings[key]]);
  used.push(['master_ip_failover_script', candidate?.config.settings.master_ip_failover_script]);
  for (const [key, command] of used) {
    const trouble = hookTroubles.get(command ?? '');
    if (!trouble) continue;
    const message = `${key}: ${trouble.cause}.`;
    if (!AUXILIARY_HOOKS.includes(key))
      yield finding(trouble.state === 'unknown' ? 'file_unread' : 'hook_script_unusable', null, message);
    else if (trouble.state !== 'unknown') yield finding('auxiliary_script_unusable', null, message);
  }
}
