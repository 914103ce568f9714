// Whether a server can follow the master from the coordinates in MHA's log.
import type { BinlogPosition } from '../mha/log/event.ts';
import type { LogStart, LogTail } from '../mysql/reads/binlog-events.ts';
import type { LiveServer } from '../readiness/cluster-state.ts';
import { type Judgement, pointText, readCommand, unknown } from './judgement.ts';
import { hasFollowedSince, hasMariaDbGtidsOf, holdsAllOf, mariaDbSurplus, mayHaveFollowedUnseen } from './lineage.ts';
import { channelOf, inspectionOf, type RecoveryState, sourceOf } from './state.ts';

export interface Handover {
  /** How much of the old master's binary log the new master is known to have. */
  readonly known: BinlogPosition;
  /** MHA applied a saved tail, and its log does not tell how far that went. */
  readonly mayHaveMore: boolean;
  /** The same moment in the new master's. */
  readonly start: BinlogPosition;
}

const hasSavedTail = (event: RecoveryState['event']): boolean => !!event?.unshipped?.state.endsWith('applied');

/** Only from the newest entry of the history, and only if that promoted this master. */
export function handoverTo(master: LiveServer, { event }: RecoveryState): Handover | undefined {
  const { latestRead, savedUntil, newMaster } = event?.progress ?? {};
  if (event?.to !== master.id || !latestRead || !newMaster) return undefined;
  const end = event.unshipped?.state === 'applied' ? savedUntil : undefined;
  return { known: end ?? latestRead, mayHaveMore: hasSavedTail(event) && !end, start: newMaster };
}

function judgeStart(
  start: LogStart,
  master: LiveServer,
  at: BinlogPosition,
  hasOldGtids: boolean,
): Judgement | undefined {
  // Without log_slave_updates, a server that was the master earlier has only its own events too.
  const isExplained = hasOldGtids || master.facts.variables.get('log_slave_updates') === 'OFF';
  if (start.state === 'usable' || (start.state === 'rewritten' && isExplained)) return undefined;
  if (start.state === 'unread') return unknown(`the binary log of ${master.id} could not be read (${start.cause})`);
  if (start.state === 'file_missing')
    return { state: 'behind', cause: `it would start in ${at.file}, which ${master.id} no longer has` };
  return unknown(`${pointText(at)} on ${master.id} is not as MHA left it, as after RESET MASTER`);
}

function judgeTail(tail: LogTail, old: LiveServer, master: LiveServer, handover: Handover): Judgement | undefined {
  const { known, mayHaveMore } = handover;
  if (tail.state === 'empty') return undefined;
  if (tail.state === 'unread') return unknown(`its binary log could not be read (${tail.cause})`);
  if (tail.state === 'file_missing') return unknown(`it no longer has ${known.file}, which it was writing as it died`);
  if (tail.state === 'shorter') {
    const cause = `its ${known.file} ends at ${tail.size}, and ${master.id} has it up to ${known.position}: it lost commits in the crash, or its log was reset`;
    return { state: 'behind', cause };
  }
  const { first, end, files } = tail;
  const range = `from ${pointText(first)} to ${pointText(end)}`;
  const command = readCommand(old, `--start-position=${first.position}`, files);
  const doubt = mayHaveMore
    ? "MHA's log does not tell how many of them it applied"
    : first.serverId !== old.facts.variables.get('server_id') && 'it has replicated since the failover';
  return doubt
    ? { state: 'unknown', cause: `its binary log has transactions ${range}, and ${doubt}`, command }
    : { state: 'diverged', cause: `its binary log holds transactions that ${master.id} lacks, ${range}`, command };
}

function judgeOldMaster(
  old: LiveServer,
  master: LiveServer,
  handover: Handover,
  recoveryState: RecoveryState,
): Judgement {
  const { tail, start } = recoveryState.evidence;
  if (hasFollowedSince(old, master, recoveryState))
    return unknown("it has replicated since the failover, so the coordinates in MHA's log no longer hold");
  if (!tail || !start) return { state: 'unexamined' };
  const logsAll = master.facts.variables.isOn('log_slave_updates');
  const objection =
    judgeTail(tail, old, master, handover) ??
    judgeStart(start, master, handover.start, logsAll && hasMariaDbGtidsOf(old));
  if (objection) return objection;
  if (mayHaveFollowedUnseen(old, recoveryState))
    return unknown(
      'it has been restarted or repointed since the failover, and without log_slave_updates its binary log would not show what it has replicated',
    );
  // A restored server can by chance have a file of that name and size, but it has opened that file at its start.
  const { startedAt = 0, logs = [] } = inspectionOf(old, recoveryState) ?? {};
  if (startedAt > (recoveryState.event?.startedAt ?? 0) + 2000 && logs.at(-1)?.file === handover.known.file)
    return unknown(`it has begun ${handover.known.file} anew, as after a restore from an older backup`);
  const [lost] = mariaDbSurplus(old, master, old);
  if (lost) return { state: 'behind', cause: `${master.id} has its transaction ${lost}, which it has lost itself` };
  const [unseen] = logsAll ? mariaDbSurplus(old, old, master) : [];
  if (unseen) return unknown(`the binary log of ${master.id} has no trace of its transaction ${unseen}`);
  const checked = `its binary logs hold no transaction past ${pointText(handover.known)}, up to which ${master.id} has them`;
  return { state: 'fits', checked, from: handover.start };
}

/** MHA applies missing events behind replication's back, so only a replica that needed none shows where it stands. */
function judgeReplica(
  replica: LiveServer,
  master: LiveServer,
  handover: Handover,
  recoveryState: RecoveryState,
): Judgement {
  const { columns = {} } = channelOf(replica) ?? {};
  const applied = `${columns.relay_master_log_file}:${columns.exec_master_log_pos}`;
  const read = `${columns.master_log_file}:${columns.read_master_log_pos}`;
  const known = pointText(handover.known);
  if (hasSavedTail(recoveryState.event) || applied !== known || read !== known) {
    return unknown(
      `it has applied the old master's log up to ${applied}, and MHA may have given it more. ${master.id} has that log up to ${known}; a replica that has exactly as much starts at ${pointText(handover.start)}`,
    );
  }
  const { startedAt = 0, hasOwnWrites } = inspectionOf(replica, recoveryState) ?? {};
  if (
    (hasOwnWrites && startedAt > (recoveryState.event?.startedAt ?? 0)) ||
    holdsAllOf(master, replica, recoveryState) === false
  )
    return { state: 'diverged', cause: `it has logged writes that ${master.id} lacks` };
  const { start } = recoveryState.evidence;
  if (!start) return { state: 'unexamined' };
  const checked = `it stands at ${known} of the old master, exactly where ${master.id} took over`;
  return judgeStart(start, master, handover.start, false) ?? { state: 'fits', checked, from: handover.start };
}

export function judgeByPositions(server: LiveServer, master: LiveServer, recoveryState: RecoveryState): Judgement {
  const handover = handoverTo(master, recoveryState);
  const from = recoveryState.event?.from;
  if (handover && server.id === from) return judgeOldMaster(server, master, handover, recoveryState);
  if (handover && sourceOf(server, recoveryState) === from)
    return judgeReplica(server, master, handover, recoveryState);
  return unknown(
    `without GTIDs that takes the coordinates in MHA's log, and ${recoveryState.cluster.config.managerLog ? `the newest entry of the history has none that lead from it to ${master.id}` : 'the config has no manager_log'}`,
  );
}
