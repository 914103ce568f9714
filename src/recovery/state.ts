import type { ClusterFacts, ManagerSnapshot } from '../facts/cluster.ts';
import type { MemberSnapshot } from '../facts/server.ts';
import { secretsOf } from '../mha/config.ts';
import { lastChange, successorIn } from '../mha/history.ts';
import type { FailoverEvent } from '../mha/log-parser.ts';
import type { LostSection } from '../mha/lost-section.ts';
import type { Channel } from '../mysql/collectors/coded/replica-status.ts';
import { dataOf } from '../mysql/collectors/collector.ts';
import { failoverFacts } from '../mysql/collectors/verdict/failover-facts.ts';
import type { LogStart, LogTail } from '../mysql/reads/binlog-events.ts';
import type { Inspection } from '../mysql/reads/inspection.ts';
import { type ClusterState, clusterStateOf, type LiveServer } from '../readiness/cluster-state.ts';
import { formatAddress } from '../support/address.ts';
import { redact } from '../support/text.ts';

/** What a person has found out, and has told us with a flag. Servers go by their ids. */
export interface Testimony {
  readonly master?: string;
  /** These lost nothing in their crash. */
  readonly intact?: readonly string[];
}

/** What only `recover` reads or is told. */
export interface Evidence extends Testimony {
  /** By server. One that could not be inspected has the cause. */
  readonly inspections?: ReadonlyMap<string, Inspection | string>;
  /** The old master's host has been running since before that server died. */
  readonly hasHostStayedUp?: boolean;
  /** The old master, where the config no longer has it. Null if it now belongs to another cluster. */
  readonly absent?: { readonly server: MemberSnapshot; readonly section: LostSection } | null;
  /** The old master's binary log, past what the new one is known to have. */
  readonly tail?: LogTail;
  /** The new master's, at the coordinates in MHA's log. */
  readonly start?: LogStart;
  /** What the new master has logged from there on. Read only while it still has a source. */
  readonly sinceStart?: LogTail;
}

/** A cluster after a failover. */
export interface RecoveryState extends ClusterState {
  readonly evidence: Evidence;
  readonly event: FailoverEvent | undefined;
  /** With an old master that the config has lost. */
  readonly members: readonly MemberSnapshot[];
  readonly live: readonly LiveServer[];
}

export function recoveryStateOf(
  cluster: ClusterFacts,
  mha: ManagerSnapshot,
  evidence: Evidence,
  now: number,
): RecoveryState {
  const members = [...cluster.servers, ...(evidence.absent ? [evidence.absent.server] : [])];
  const live = members.flatMap((server) => {
    const facts = dataOf(server.reading, failoverFacts);
    return facts ? [{ ...server, facts }] : [];
  });
  return { ...clusterStateOf(cluster, mha, now), evidence, event: lastChange(mha.history), members, live };
}

export const isWritable = ({ facts }: LiveServer): boolean => !facts.variables.isOn('read_only');
export const hasGtids = ({ facts }: LiveServer): boolean => facts.variables.get('gtid_mode') === 'ON';

export function inspectionOf({ id }: MemberSnapshot, { evidence }: RecoveryState): Inspection | undefined {
  const inspection = evidence.inspections?.get(id);
  return typeof inspection === 'object' ? inspection : undefined;
}

/** The master before the newest entry of the history. It may have had any role since. */
export const isOldMaster = ({ id }: MemberSnapshot, { event }: RecoveryState): boolean => id === event?.from;

/** The server that this entry made ready to take the writes. */
export function successorOf({ live, event }: RecoveryState): LiveServer | undefined {
  return live.find(({ id }) => id === successorIn(event));
}

export function unreadOf({ members, live }: RecoveryState): MemberSnapshot[] {
  return members.filter(({ id }) => !live.some((each) => each.id === id));
}

export function isWatched({ hostname }: LiveServer, { mha: { manager }, members }: RecoveryState): boolean {
  const isUnique = members.filter((each) => each.hostname === hostname).length === 1;
  return manager.state === 'PING_OK' && manager.watching === hostname && isUnique;
}

/** For text that comes from a server. */
export function quoted(text: string | null | undefined, { cluster, evidence }: RecoveryState): string {
  const { password, repl_password: replPassword } = evidence.absent?.server.config.settings ?? {};
  return redact(text ?? '', [...secretsOf(cluster.config), password, replPassword]);
}

/** Unlike MHA, this also sees one that has never connected. */
export function channelOf({ facts }: LiveServer): Channel | undefined {
  return facts.channels.find(({ sourceHost }) => sourceHost !== '');
}

export function sourceOf(server: LiveServer, { cluster, members }: RecoveryState): string | null {
  const channel = channelOf(server);
  if (!channel) return null;
  const { sourceHost, sourcePort } = channel;
  const named = members.find(
    ({ hostname, port, config }) => port === sourcePort && [hostname, config.connectTo].includes(sourceHost),
  );
  return named?.id ?? cluster.topology.nodes.get(server.id)?.source ?? formatAddress(sourceHost, sourcePort);
}

export function isReplicating(server: LiveServer): boolean {
  const channel = channelOf(server);
  return !!channel?.ioRunning && channel.sqlRunning;
}

export function followersOf({ id }: MemberSnapshot, recoveryState: RecoveryState): LiveServer[] {
  return recoveryState.live.filter((server) => sourceOf(server, recoveryState) === id);
}

/** Why MHA did not bring this replica over, if its log says that it did not. */
export function whyLeftBehind(id: string, { event }: RecoveryState): string | undefined {
  const cause = event?.failedReplicas.find(({ server }) => server === id)?.cause;
  return cause ?? (event?.result === 'failed' ? 'the failover ended before MHA had brought it over' : undefined);
}
