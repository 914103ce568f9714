// Whether a server can follow the master without losing or repeating a transaction. That has to be proved.
import { dirname, join } from 'node:path';
import { join as quoteWords } from 'shlex';
import type { BinlogPosition } from '../mha/log/event.ts';
import type { LogStart, LogTail } from '../mysql/binlog-events.ts';
import { formatGtidSet, subtractGtids } from '../mysql/gtid.ts';
import { gtidsOf } from '../readiness/obstacles/gtid-sets.ts';
import type { LiveServer } from '../readiness/situation.ts';
import { hasFollowedSince, hasMariaDbGtidsOf, mariaDbSurplus } from './lineage.ts';
import { channelOf, hasGtids, type Scene, sourceOf, versionOf } from './scene.ts';

export type Judgement =
  | { readonly state: 'fits'; readonly proof: string; readonly from: BinlogPosition | 'gtid' }
  | { readonly state: 'unexamined' }
  | { readonly state: 'diverged' | 'unknown' | 'behind'; readonly cause: string; readonly command?: string };

export interface Handover {
  /** How much of the old master's binary log the new master is known to have. */
  readonly known: BinlogPosition;
  /** MHA applied a saved tail, and its log does not tell how far that went. */
  readonly mayHaveMore: boolean;
  /** The same moment in the new master's. */
  readonly start: BinlogPosition;
}

export const pointText = ({ file, position }: BinlogPosition): string => `${file}:${position}`;
const unknown = (cause: string): Judgement => ({ state: 'unknown', cause });
const hasSavedTail = (event: Scene['event']): boolean => !!event?.unshipped?.state.endsWith('applied');

/** Only from the newest entry of the history, and only if that promoted this master. */
export function handoverTo(master: LiveServer, { event }: Scene): Handover | undefined {
  const { latestRead, savedUntil, newMaster } = event?.progress ?? {};
  if (event?.to !== master.id || !latestRead || !newMaster) return undefined;
  const end = event.unshipped?.state === 'applied' ? savedUntil : undefined;
  return { known: end ?? latestRead, mayHaveMore: hasSavedTail(event) && !end, start: newMaster };
}

function readCommand(server: LiveServer, flag: string, files: readonly string[] | 'all'): string {
  const base = server.facts.variables.get('log_bin_basename') || 'mysql-bin';
  const program = quoteWords(['mysqlbinlog', '-vv', '--base64-output=decode-rows', flag]);
  const paths = files === 'all' ? `${quoteWords([base])}.[0-9]*` : quoteWords(files.map((f) => join(dirname(base), f)));
  return `${program} ${paths}`;
}

function judgeByGtids(server: LiveServer, master: LiveServer): Judgement {
  const [own, masters] = [gtidsOf(server), gtidsOf(master)];
  if (!server.facts.position && !channelOf(server)) return unknown('it has no binary log');
  const extra = formatGtidSet(subtractGtids(own.executed, masters.executed));
  if (extra) {
    const command = readCommand(server, `--include-gtids=${extra}`, 'all');
    return { state: 'diverged', cause: `it holds transactions that ${master.id} lacks: ${extra}`, command };
  }
  const received = formatGtidSet(subtractGtids(own.retrieved, masters.executed));
  if (received) return { state: 'diverged', cause: `its relay log holds what ${master.id} lacks: ${received}` };
  const purged = formatGtidSet(subtractGtids(masters.purged, own.executed));
  if (purged) return { state: 'behind', cause: `it needs transactions that ${master.id} has purged: ${purged}` };
  // A server that was master has executed something, unless its history was wiped.
  if (own.executed.size === 0 && masters.executed.size > 0) return unknown('it has no GTIDs, as after RESET MASTER');
  return { state: 'fits', proof: `${master.id} has every GTID that it has executed`, from: 'gtid' };
}

function judgeStart(start: LogStart, master: LiveServer, at: BinlogPosition, isProved: boolean): Judgement | undefined {
  if (start.state === 'usable' || (start.state === 'rewritten' && isProved)) return undefined;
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

function judgeOldMaster(old: LiveServer, master: LiveServer, handover: Handover, scene: Scene): Judgement {
  const { tail, start } = scene.evidence;
  if (hasFollowedSince(old, master, scene))
    return unknown("it has replicated since the failover, so the coordinates in MHA's log no longer hold");
  if (!tail || !start) return { state: 'unexamined' };
  const logsAll = master.facts.variables.isOn('log_slave_updates');
  const objection =
    judgeTail(tail, old, master, handover) ??
    judgeStart(start, master, handover.start, logsAll && hasMariaDbGtidsOf(old));
  if (objection) return objection;
  const [lost] = mariaDbSurplus(old, master, old);
  if (lost) return { state: 'behind', cause: `${master.id} has its transaction ${lost}, which it has lost itself` };
  const [unseen] = logsAll ? mariaDbSurplus(old, old, master) : [];
  if (unseen) return unknown(`the binary log of ${master.id} has no trace of its transaction ${unseen}`);
  const proof = `its binary logs hold no transaction past ${pointText(handover.known)}, up to which ${master.id} has them`;
  return { state: 'fits', proof, from: handover.start };
}

/** MHA applies missing events behind replication's back, so only a replica that needed none shows where it stands. */
function judgeReplica(replica: LiveServer, master: LiveServer, handover: Handover, scene: Scene): Judgement {
  const { columns = {} } = channelOf(replica) ?? {};
  const applied = `${columns.relay_master_log_file}:${columns.exec_master_log_pos}`;
  const read = `${columns.master_log_file}:${columns.read_master_log_pos}`;
  const known = pointText(handover.known);
  if (hasSavedTail(scene.event) || applied !== known || read !== known) {
    return unknown(
      `it has applied the old master's log up to ${applied}, and MHA may have given it more. ${master.id} has that log up to ${known}; a replica that has exactly as much starts at ${pointText(handover.start)}`,
    );
  }
  const { start } = scene.evidence;
  if (!start) return { state: 'unexamined' };
  const proof = `it stands at ${known} of the old master, exactly where ${master.id} took over`;
  return judgeStart(start, master, handover.start, false) ?? { state: 'fits', proof, from: handover.start };
}

function judgeByPositions(server: LiveServer, master: LiveServer, scene: Scene): Judgement {
  const handover = handoverTo(master, scene);
  const from = scene.event?.from;
  if (handover && server.id === from) return judgeOldMaster(server, master, handover, scene);
  if (handover && sourceOf(server, scene) === from) return judgeReplica(server, master, handover, scene);
  return unknown(
    `without GTIDs that takes the coordinates in MHA's log, and the newest entry of the history has none that lead from it to ${master.id}`,
  );
}

export function judgeDivergence(server: LiveServer, master: LiveServer, scene: Scene): Judgement {
  if (server.facts.channels.length > 1 || channelOf(server)?.name) return unknown('it uses named channels');
  if (versionOf(server).isMariaDb !== versionOf(master).isMariaDb) return unknown('it is another kind of server');
  const judgement =
    hasGtids(server) && hasGtids(master) ? judgeByGtids(server, master) : judgeByPositions(server, master, scene);
  const hasCrashed = scene.event?.kind === 'failover' && server.id === scene.event.from;
  return judgement.state === 'fits' &&
    hasCrashed &&
    server.facts.variables.get('innodb_flush_log_at_trx_commit') === '0'
    ? unknown('with innodb_flush_log_at_trx_commit = 0, its tables may have lost commits that its binary log has')
    : judgement;
}
