// `--master_state=alive`: MHA stops the writes, lets every replica catch up, and repoints them. It copies no log.

import { isTrue } from '../../mha/config-parameters.ts';
import { formatSeconds } from '../../support/duration.ts';
import { modesOf } from '../2-checks/mode.ts';
import type { Course } from '../5-selection/courses.ts';
import { chooseNewMaster } from '../5-selection/new-master.ts';
import { promotionSetbacks } from '../7-promotion/writability.ts';
import { applyingObstacles, deliberateDelay } from '../obstacles/applying.ts';
import { costing, type Obstacle, onlyMaybe, type Setback } from '../obstacles/obstacle.ts';
import { REASONS } from '../reasons/index.ts';
import type { LiveServer, Replica, Situation } from '../situation.ts';
import { followingObstacles, type Handover } from './followers.ts';
import { hostObjections } from './hosts.ts';
import { candidateObjections } from './new-master.ts';
import { type Objection, refusal, warning } from './objection.ts';
import { asFutureReplica, eventObjections, filterObjections, oldMasterObstacles } from './old-master.ts';
import type { ManualRequest } from './request.ts';

const HOOK = 'master_ip_online_change_script';

/** MHA wants every replica in good health, whatever `ignore_fail` says. */
function* healthRefusals({ id, channel }: Replica, { lagLimitSeconds }: ManualRequest): Generator<Objection> {
  if (!channel.ioRunning || !channel.sqlRunning) {
    const message = `The ${channel.ioRunning ? 'SQL' : 'IO'} thread of ${id} is not running.`;
    yield refusal(message, `Start replication on ${id}, or take it out of the config.`);
  } else if ((channel.lagSeconds ?? 0) > lagLimitSeconds) {
    const message = `${id} is ${formatSeconds(channel.lagSeconds ?? 0)} behind, and MHA allows ${lagLimitSeconds} s.`;
    yield refusal(message, 'Let it catch up, or add -- --seconds_behind_master=SECONDS.');
  }
}

/** Debian's MHA sets read_only along with its lock. Others only lock, and we cannot tell which one will run. */
function* withoutHook({ id, facts }: LiveServer, { skipsLock }: ManualRequest): Generator<Objection> {
  if (facts.variables.isOn('read_only')) return;
  const fix = `Set it to "mha-exporter hook online-change", or run SET GLOBAL read_only = 1 on ${id} first.`;
  yield skipsLock
    ? refusal(`Without a ${HOOK}, and with --skip_lock_all_tables, ${id} would stay a second writer.`, fix)
    : warning(`Without a ${HOOK}, some builds of MHA leave ${id} a second writer.`, fix);
}

/** The new master's section decides whether a hook runs. `stop` is then the old master's, and `start` its own. */
function* hookObjections(master: LiveServer, promoted: Replica, { mha }: Situation): Generator<Objection> {
  for (const { id, config } of [master, promoted]) {
    const command = config.settings[HOOK] ?? '';
    const trouble = mha.hookTroubles.get(command);
    if (!isTrue(command)) yield refusal(`${id} has no ${HOOK}, though ${promoted.id} has.`, 'Set it for both.');
    else if (trouble && trouble.state !== 'unchecked') {
      const weigh = trouble.state === 'broken' ? refusal : warning;
      yield weigh(`${HOOK}: ${trouble.cause}.`, trouble.fix ?? REASONS.hook_script_unusable.fix);
    }
  }
}

/** MHA waits for a position here, so the names of thread states do not matter. */
function* catchUpObstacles(replica: Replica): Generator<Obstacle> {
  yield* [...applyingObstacles(replica)].filter(({ reason }) => reason !== 'thread_states_unknown_to_mha');
  const delay = deliberateDelay(replica, 'delayed_replica');
  if (delay) yield* onlyMaybe([delay]);
}

/** Until the switch, the old master needs its semi-sync. */
function oldMasterWaits(old: Replica): Obstacle[] {
  const fix = `Turn semi-sync off as a source on ${old.id} right after the switch.`;
  return [...catchUpObstacles(old)].map((wait) => (wait.reason === 'semi_sync_stall' ? { ...wait, fix } : wait));
}

function objectionTo({ reason, cause, isSure, fix = REASONS[reason].fix }: Obstacle, outcome: string): Objection {
  return (isSure ? refusal : warning)(`${cause}. The switch ${isSure ? 'would' : 'may'} ${outcome}.`, fix);
}

/** The cluster as it will be afterwards. masterha_master_switch always gets --orig_master_is_new_slave from us. */
function* handoverObjections(
  master: LiveServer,
  promoted: Replica,
  before: Situation,
  switchFacts: Handover['switchFacts'],
): Generator<Objection> {
  const [mode] = modesOf(before);
  const old = asFutureReplica(master);
  const situation = { ...before, managed: [...before.managed, old] };
  const handover = { promoted, mode, situation, switchFacts };
  const strandings: Setback[] = [];
  for (const follower of situation.managed.filter((each) => each !== promoted)) {
    const outcome = `leave ${follower === old ? 'the old master ' : ''}${follower.id} behind`;
    const waits = follower === old ? oldMasterWaits(old) : [...catchUpObstacles(follower)];
    const obstacles = (follower === old ? oldMasterObstacles : followingObstacles)(follower, handover);
    // MHA gets past these by itself once a lock is released.
    for (const wait of waits) yield { ...objectionTo(wait, outcome), weight: 'warning' };
    for (const obstacle of obstacles) yield objectionTo(obstacle, outcome);
    strandings.push(...costing('replica_stranded', [...waits, ...obstacles], follower.id));
  }
  const course: Course = { mode, base: promoted, promoted, isPromotedBehind: false };
  const ofPromotion = [...promotionSetbacks(course, situation, strandings)].filter(
    ({ effect }) => effect === 'no_writer',
  );
  for (const obstacle of [...catchUpObstacles(promoted), ...ofPromotion])
    yield objectionTo(obstacle, 'end with no writer');
  yield* filterObjections(old, handover);
  yield* eventObjections(master, handover);
}

export function* switchoverObjections(
  master: LiveServer,
  situation: Situation,
  request: ManualRequest,
  switchFacts: Handover['switchFacts'],
): Generator<Objection> {
  const { managed, isComplete } = situation;
  for (const replica of managed) yield* healthRefusals(replica, request);
  // All replicas count as latest, none is passed over for its lag, and as with GTID no log is copied.
  const choice = chooseNewMaster(situation, { mode: 'gtid', latest: managed, base: undefined });
  const [promoted] = choice.promoted;
  yield* hostObjections(master, promoted, situation);
  if (promoted) {
    yield* isTrue(promoted.config.settings[HOOK])
      ? hookObjections(master, promoted, situation)
      : withoutHook(master, request);
    yield* candidateObjections([promoted], situation);
    yield* handoverObjections(master, promoted, situation, switchFacts);
  } else if (isComplete) {
    yield refusal(
      `MHA would find nobody to promote: ${choice.objections.join('; ')}.`,
      REASONS.no_eligible_replica.fix,
    );
  }
}
