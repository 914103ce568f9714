import { isTrue } from '../../mha/config-parameters.ts';
import { binlogFileNumber } from '../../mysql/sources/binlog.ts';
import type { Replica, Situation } from '../situation.ts';

interface Position {
  readonly file: string;
  readonly offset: number;
}

export interface Selection {
  readonly candidate: Replica | undefined;
  /** Why there is none. */
  readonly objections: readonly string[];
}

/** MHA passes over a replica that has more than this left to apply. */
const MHA_DELAY_BYTES = 100_000_000;
/** What a working thread gets through in the seconds that MHA takes to declare the master dead. */
const SMALL_BACKLOG_BYTES = 16 * 1024 * 1024;

const received = ({ channel: { columns } }: Replica): Position => ({
  file: columns.master_log_file ?? '',
  offset: Number(columns.read_master_log_pos),
});
const applied = ({ channel: { columns } }: Replica): Position => ({
  file: columns.relay_master_log_file ?? '',
  offset: Number(columns.exec_master_log_pos),
});
const compare = (a: Position, b: Position): number =>
  a.file === b.file ? a.offset - b.offset : a.file < b.file ? -1 : 1;
const furthest = (positions: readonly Position[]): Position | undefined => positions.toSorted(compare).at(-1);
const isSet = (value: string | undefined): boolean => Number.parseFloat(value ?? '') >= 1;

function isCloseBehind(position: Position, front: Position): boolean {
  if (position.file === front.file) return front.offset - position.offset <= SMALL_BACKLOG_BYTES;
  const isOneFileBehind = binlogFileNumber(front.file) === (binlogFileNumber(position.file) ?? 0) + 1;
  return isOneFileBehind && front.offset <= SMALL_BACKLOG_BYTES;
}

/**
 * Servers are read at slightly different moments, so under load their positions always differ. Those
 * that are receiving and close to the front would be level by the time MHA looks, and count as level.
 */
function latestOf(replicas: readonly Replica[]): Replica[] {
  const front = furthest(replicas.map(received));
  if (!front) return [];
  return replicas.filter(
    (replica) =>
      compare(received(replica), front) === 0 || (replica.channel.ioRunning && isCloseBehind(received(replica), front)),
  );
}

function isTooFarBehind(replica: Replica, latest: readonly Replica[]): boolean {
  const { channel } = replica;
  const isLatest = latest.includes(replica);
  // MHA starts a stopped SQL thread before it chooses, and a short backlog is gone by then.
  const isApplyingFreely = channel.delaySeconds === 0 && (!channel.sqlRunning || (channel.lagSeconds ?? 0) <= 1);
  const willCatchUp =
    isApplyingFreely && (channel.lagSeconds === 0 || Number(channel.columns.relay_log_space) <= SMALL_BACKLOG_BYTES);
  const done = willCatchUp ? received(replica) : applied(replica);
  const goal = isLatest ? received(replica) : (furthest(latest.map(received)) ?? done);
  return goal.file > done.file || goal.offset > done.offset + MHA_DELAY_BYTES;
}

const majorVersion = ({ reading }: Replica): number => Math.floor((reading?.version?.number ?? 0) / 100);

/** The replica that MHA would promote, by its own order of preference. */
export function selectCandidate({ managed, replicas, mha }: Situation): Selection {
  const latest = latestOf(managed);
  const settings = latest[0]?.config.settings ?? {};
  const oldestVersion = Math.min(...replicas.map(majorVersion));
  const objectionTo = (replica: Replica): string | undefined => {
    if (isSet(replica.config.settings.no_master)) return 'has no_master';
    if (!replica.facts.variables.isOn('log_bin')) return 'has log_bin off';
    if (majorVersion(replica) > oldestVersion) return 'has a newer major version than another replica';
    return isTrue(settings.check_repl_delay) && isTooFarBehind(replica, latest) ? 'is too far behind' : undefined;
  };

  const { newMasterHost, newMasterPort = '3306' } = mha.manager.process?.flags ?? {};
  const prefers = (replica: Replica): boolean => isSet(replica.config.settings.candidate_master);
  const first = isTrue(settings.latest_priority) ? latest : [];
  const order = newMasterHost
    ? managed.filter(({ hostname, port }) => hostname === newMasterHost && port === Number(newMasterPort))
    : [...first.filter(prefers), ...managed.filter(prefers), ...first, ...managed];
  const nobody = newMasterHost
    ? `--new_master_host names ${newMasterHost}:${newMasterPort}, which is no healthy replica`
    : 'no healthy replica follows the master';
  return {
    candidate: order.find((replica) => !objectionTo(replica)),
    objections:
      order.length === 0 ? [nobody] : [...new Set(order)].map((replica) => `${replica.id} ${objectionTo(replica)}`),
  };
}
