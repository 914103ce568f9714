// The step that makes one server a working replica of the master, or says why that needs a person.

import { versionOf } from '../facts/server.ts';
import { toChannel } from '../mysql/collectors/coded/replica-status.ts';
import {
  changeSourceStatement,
  connectionOptions,
  replicaStatement,
  type SourceOptions,
} from '../mysql/dialect/replication-statements.ts';
import type { LiveServer } from '../readiness/cluster-state.ts';
import { repointingProblems } from '../readiness/problems/repointing.ts';
import { lostOwnTransactions } from './by-gtids.ts';
import { checkedWords, introOf, judgeDivergence, objectionStep } from './divergence.ts';
import { fenceStatements } from './fence.ts';
import type { Fit } from './judgement.ts';
import { restartStep } from './restart.ts';
import { channelOf, followersOf, hasGtids, isOldMaster, isReplicating, type RecoveryState, sourceOf } from './state.ts';
import type { Step } from './step.ts';

/** What a former master lacks of a replica's settings. */
function replicaSettings(server: LiveServer, peer: LiveServer, { from }: Fit): string[] {
  const { variables } = server.facts;
  const nameOf = (modern: string, classic: string): string => (variables.get(modern) === undefined ? classic : modern);
  const asSource = nameOf('rpl_semi_sync_source_enabled', 'rpl_semi_sync_master_enabled');
  const asReplica = nameOf('rpl_semi_sync_replica_enabled', 'rpl_semi_sync_slave_enabled');
  const waitsAlone = variables.get('rpl_semi_sync_master_wait_no_slave') !== 'OFF';
  const wouldStall = variables.isOn(asSource) && variables.isOn('log_slave_updates') && waitsAlone;
  const shouldAnswer = variables.get(asReplica) === 'OFF' && peer.facts.variables.isOn('rpl_semi_sync_slave_enabled');
  return [
    from !== 'gtid' && variables.isOn('relay_log_purge') && 'relay_log_purge = 0',
    wouldStall && `${asSource} = 0`,
    shouldAnswer && `${asReplica} = 1`,
  ].flatMap((setting) => (setting ? `SET GLOBAL ${setting}` : []));
}

function startOptions(server: LiveServer, { from }: Fit): SourceOptions {
  if (from === 'gtid') return { MASTER_AUTO_POSITION: 1 };
  const noGtid: SourceOptions = versionOf(server).isMariaDb ? { MASTER_USE_GTID: { keyword: 'no' } } : {};
  return { MASTER_LOG_FILE: from.file, MASTER_LOG_POS: from.position, ...noGtid };
}

/** MHA pastes repl_password into its statement, so a site may have escaped it by hand. */
function replPasswordOf({ config }: LiveServer): string | undefined {
  const password = config.settings.repl_password;
  const isEscaped = password && !/['\\]/.test(password.replace(/\\['\\]|''/g, ''));
  return isEscaped ? password.replace(/\\(['\\])|'(')/g, '$1$2') : password || undefined;
}

function joinStep(server: LiveServer, master: LiveServer, fit: Fit, recoveryState: RecoveryState): Step {
  const version = versionOf(server);
  const own = channelOf(server);
  const peer = followersOf(master, recoveryState).find((each) => each.id !== server.id && channelOf(each)?.ioRunning);
  const model = own ?? (peer && channelOf(peer));
  const needsTls = master.facts.variables.isOn('require_secure_transport');
  const user = master.config.settings.repl_user || model?.columns.master_user;
  const replPassword = replPasswordOf(master);
  const channel = model ?? toChannel({ master_ssl_allowed: needsTls ? 'Yes' : 'No' });
  const mode = fit.from === 'gtid' ? 'gtid' : 'position';
  const problems = [...repointingProblems({ ...server, channel }, { ...master, channel }, mode, recoveryState)]
    // We escape the password, and log in with MHA's account to see what it may do.
    .filter(({ certain, reason }) => certain && reason !== 'repl_password_wrong')
    .map(({ cause }) => cause);
  if (!user || !replPassword) problems.push('the config has no repl_user or no repl_password, so fill them in');
  const isStranded = own && !isOldMaster(server, recoveryState);
  const statements = [
    ...(own ? [replicaStatement(version, 'STOP')] : []),
    ...(isStranded ? [] : fenceStatements(server, recoveryState)),
    ...replicaSettings(server, peer ?? master, fit),
    changeSourceStatement(version, {
      MASTER_HOST: master.config.connectTo,
      MASTER_PORT: master.port,
      ...startOptions(server, fit),
      // A replica keeps its own.
      ...(!own && connectionOptions(version, model?.columns, needsTls)),
      MASTER_USER: user || '<repl_user>',
    }),
    replicaStatement(version, 'START'),
  ];
  const step = {
    kind: isStranded ? 'repoint_replica' : 'rejoin',
    server: server.id,
    title: isStranded ? `Point ${server.id} at ${master.id}` : `Rejoin ${server.id} as a replica of ${master.id}`,
    reason: introOf(server, recoveryState) + checkedWords(fit),
  } as const;
  if (problems.length > 0) return { ...step, reason: `${step.reason} But first: ${problems.join('; ')}.`, statements };
  const end = !own && server.facts.position;
  const judgedAt = end ? { file: end.file, position: Number(end.position) } : undefined;
  return { ...step, statements, action: { type: 'sql', on: server, replPassword, starts: true, judgedAt } };
}

export function followingStep(server: LiveServer, master: LiveServer, recoveryState: RecoveryState): Step | undefined {
  const channel = channelOf(server);
  const sourceId = sourceOf(server, recoveryState);
  if (channel && sourceId === master.id) {
    if (!isReplicating(server)) return restartStep(server, channel, master, recoveryState);
    const lost = hasGtids(server) ? lostOwnTransactions(server, master) : undefined;
    return lost && objectionStep(server, lost, recoveryState);
  }
  // Only with multi_tier_slave can a chain through a replica be the site's own design.
  const source = recoveryState.members.find(({ id }) => id === sourceId);
  const relay = recoveryState.live.find(({ id }) => id === sourceId);
  const isChained = source && (relay ? !!channelOf(relay) : true) && !!server.config.settings.multi_tier_slave;
  if (isChained && sourceId !== recoveryState.event?.from) return undefined;
  // The verdict judges one that is receiving from elsewhere.
  if (channel?.ioRunning && sourceId !== recoveryState.event?.from && !(relay && hasGtids(relay))) return undefined;
  const judgement = judgeDivergence(server, master, recoveryState);
  return judgement.state === 'fits'
    ? joinStep(server, master, judgement, recoveryState)
    : objectionStep(server, judgement, recoveryState);
}
