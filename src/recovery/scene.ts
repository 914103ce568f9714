import type { ClusterFacts, ManagerSnapshot } from '../facts/cluster.ts';
import type { MemberSnapshot } from '../facts/server.ts';
import { lastChange } from '../mha/history.ts';
import type { FailoverEvent } from '../mha/log-parser.ts';
import type { LostSection } from '../mha/lost-section.ts';
import type { LogStart, LogTail } from '../mysql/binlog-events.ts';
import { dataOf } from '../mysql/source.ts';
import { failoverFacts } from '../mysql/sources/failover-facts.ts';
import type { Channel } from '../mysql/sources/replica-status.ts';
import { parseVersion, type ServerVersion } from '../mysql/version.ts';
import { type LiveServer, type Situation, situationOf } from '../readiness/situation.ts';
import { formatAddress } from '../support/address.ts';

/** What only `recover` reads, and only when there is something to recover. */
export interface Evidence {
  /** The old master, where the config no longer has it. Null if it now belongs to another cluster. */
  readonly absent?: { readonly server: MemberSnapshot; readonly section: LostSection } | null;
  /** The old master's binary log, past what the new one is known to have. */
  readonly tail?: LogTail;
  /** The new master's, at the coordinates in MHA's log. */
  readonly start?: LogStart;
}

/** A cluster after a failover. */
export interface Scene extends Situation {
  readonly evidence: Evidence;
  readonly event: FailoverEvent | undefined;
  /** With an old master that the config has lost. */
  readonly members: readonly MemberSnapshot[];
  readonly live: readonly LiveServer[];
}

export function sceneOf(cluster: ClusterFacts, mha: ManagerSnapshot, evidence: Evidence, now: number): Scene {
  const members = [...cluster.servers, ...(evidence.absent ? [evidence.absent.server] : [])];
  const live = members.flatMap((server) => {
    const facts = dataOf(server.reading, failoverFacts);
    return facts ? [{ ...server, facts }] : [];
  });
  return { ...situationOf(cluster, mha, now), evidence, event: lastChange(mha.history), members, live };
}

export const isWritable = ({ facts }: LiveServer): boolean => !facts.variables.isOn('read_only');
export const hasGtids = ({ facts }: LiveServer): boolean => facts.variables.get('gtid_mode') === 'ON';
export const versionOf = ({ reading }: MemberSnapshot): ServerVersion => reading?.version ?? parseVersion('');

/** Unlike MHA, this also sees one that has never connected. */
export function channelOf({ facts }: LiveServer): Channel | undefined {
  return facts.channels.find(({ sourceHost }) => sourceHost !== '');
}

export function sourceOf(server: LiveServer, { cluster, members }: Scene): string | null {
  const channel = channelOf(server);
  if (!channel) return null;
  const { sourceHost, sourcePort } = channel;
  const named = members.find(
    ({ hostname, port, config }) => port === sourcePort && [hostname, config.connectTo].includes(sourceHost),
  );
  return named?.id ?? cluster.topology.nodes.get(server.id)?.source ?? formatAddress(sourceHost, sourcePort);
}

export function followersOf({ id }: MemberSnapshot, scene: Scene): LiveServer[] {
  return scene.live.filter((server) => sourceOf(server, scene) === id);
}

/** Why MHA did not bring this replica over, if its log says that it did not. */
export function whyLeftBehind(id: string, { event }: Scene): string | undefined {
  const cause = event?.failedReplicas.find(({ server }) => server === id)?.cause;
  return cause ?? (event?.result === 'failed' ? 'the failover ended before MHA had brought it over' : undefined);
}
