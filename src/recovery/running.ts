// A failover or a switch that MHA is still working on.
import { join as quoteWords } from 'shlex';
import type { ManagerSnapshot } from '../facts/cluster.ts';
import { whyMhaIsBusy } from '../readiness/mha-at-work.ts';
import { formatSeconds } from '../support/duration.ts';
import { fenceStatements } from './fence.ts';
import { isWritable, type RecoveryState } from './state.ts';
import type { Step } from './step.ts';

const APPLYING = 'A lock, a long transaction or a delay holds that up: look at SHOW PROCESSLIST there.';
const SCRIPT = 'Look at the script, which is a child of the manager, and at the host that it talks to.';
const SSH = 'Look at the ssh that is a child of the manager, and at its host.';

/** The names are public, as values of a label. */
const WAITS = [
  ['script', /_script$/, SCRIPT],
  ['replicas', /follow the new master$/, APPLYING],
  ['stopping_replication', /to stop/, APPLYING],
  ['saving_binlog', /binary log$|binlog servers|over SSH/, SSH],
  ['latest_replica', /^the latest replica/, APPLYING],
  ['read_only', /read_only|flushed/, 'A lock holds that up: look at SHOW PROCESSLIST there.'],
  ['new_master', /new master|missing events/, APPLYING],
  ['unknown', /^/, 'The end of the manager log shows its last step.'],
] as const;

export const WAIT_NAMES: readonly string[] = WAITS.map(([name]) => name);

export interface RunningFailover {
  /** From the log: the status file is not written again while MHA waits. */
  readonly seconds: number;
  readonly waitsFor: string;
  readonly advice: string;
}

export function runningOf({ runningFailover, manager }: ManagerSnapshot, now: number): RunningFailover | undefined {
  if (!runningFailover || (manager.state === 'UNKNOWN' && !manager.process)) return undefined;
  const [waitsFor, , advice] =
    WAITS.find(([, words]) => words.test(runningFailover.progress?.waitsFor ?? '')) ?? WAITS[7];
  return { seconds: Math.max(0, Math.floor((now - runningFailover.startedAt) / 1000)), waitsFor, advice };
}

/** Also while the manager may be about to fail over, or we cannot tell whether it is. */
export function whyHandsOff(recoveryState: RecoveryState): string | undefined {
  const { state, cause } = recoveryState.mha.manager;
  const doubts: Partial<Record<typeof state, string>> = {
    PING_FAILING: "the manager's pings are failing, and it may be about to fail over",
    INITIALIZING_MONITOR: 'the manager is starting',
    PARTIALLY_RUNNING: 'children of a dead manager are still running',
    UNKNOWN: `the manager's state is unknown (${cause})`,
  };
  return whyMhaIsBusy(recoveryState) ?? doubts[state];
}

function waitStep(busy: string, recoveryState: RecoveryState): Step {
  const { mha, live, cluster, now } = recoveryState;
  const running = runningOf(mha, now);
  const { progress, to = null } = mha.runningFailover ?? {};
  const writable = live.filter(isWritable).map(({ id }) => id);
  const sentences = [
    running &&
      `It began ${formatSeconds(running.seconds)} ago${progress?.phase ? `, and is in phase ${progress.phase}` : ''}.`,
    to && `The new master is to be ${to}.`,
    running?.advice,
    writable.length > 0 ? `Writable now: ${writable.join(', ')}.` : 'No server that answers is writable.',
    running
      ? 'MHA has no time limit, and goes on by itself once the cause is gone. Open no server by hand meanwhile.'
      : 'Run recover again when that is over.',
  ];
  const abort = {
    when: 'the cause cannot be removed',
    advice: 'Stop MHA as a last resort. recover then tells how to get one writer.',
    commands: [quoteWords(['masterha_stop', '--abort', `--conf=${cluster.config.file}`])],
  };
  const waitsFor = running && progress?.waitsFor;
  return {
    kind: 'wait_for_mha',
    server: to,
    title: waitsFor ? `MHA is failing over, and waits for ${waitsFor}` : `Wait: ${busy}`,
    reason: sentences.filter(Boolean).join(' '),
    choices: running ? [abort] : [],
    isUrgent: !!running,
  };
}

/** None is safe: nothing is changed under MHA's hands. */
export function busySteps(busy: string, recoveryState: RecoveryState): Step[] {
  const running = recoveryState.mha.runningFailover;
  const old = recoveryState.live.find(({ id }) => id === running?.from);
  // Until its checks are over, MHA may still leave the old master in its place.
  if (!old || !isWritable(old) || running?.kind !== 'failover' || running.result === 'refused')
    return [waitStep(busy, recoveryState)];
  const fence: Step = {
    kind: 'make_read_only',
    server: old.id,
    title: `The old master ${old.id} is up and WRITABLE: make it read-only now`,
    reason: 'MHA is replacing it, and the new master will lack whatever is written here.',
    statements: fenceStatements(old, recoveryState),
    isUrgent: true,
  };
  return [fence, waitStep(busy, recoveryState)];
}
