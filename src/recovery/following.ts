// The step that makes one server a working replica of the master, or says why that needs a person.
import { join as quoteWords } from 'shlex';
import {
  changeSourceStatement,
  connectionOptions,
  replicaStatement,
  type SourceOptions,
} from '../mysql/replication-statements.ts';
import { type Channel, toChannel } from '../mysql/sources/replica-status.ts';
import { repointingObstacles } from '../readiness/obstacles/repointing.ts';
import type { LiveServer } from '../readiness/situation.ts';
import { handoverTo, type Judgement, judgeDivergence } from './divergence.ts';
import { channelOf, followersOf, hasGtids, type Scene, sourceOf, versionOf, whyLeftBehind } from './scene.ts';
import type { Step } from './step.ts';

type Fit = Extract<Judgement, { state: 'fits' }>;

const REBUILD = 'rebuild it from a backup of the master, or take it out of the config';

export const recoverCommand = ({ cluster }: Pick<Scene, 'cluster'>): string =>
  quoteWords(['mha-exporter', 'recover', '--cluster', cluster.name]);

function introOf({ id }: LiveServer, scene: Scene): string {
  const cause = id === scene.event?.from ? undefined : whyLeftBehind(id, scene);
  return cause ? `MHA left it behind: ${cause}. ` : '';
}

function objectionStep(server: LiveServer, judgement: Exclude<Judgement, Fit>, scene: Scene): Step {
  const { id } = server;
  if (judgement.state === 'unexamined') {
    const reason = 'That takes a look into the binary logs.';
    const title = `See whether ${id} can follow the new master`;
    return { kind: 'examine', server: id, title, reason, commands: [recoverCommand(scene)] };
  }
  const { state, cause, command } = judgement;
  const where = command ? ' The command reads the transactions, on its host.' : '';
  const [kind, title, reason] = {
    diverged: [
      'diverged',
      `${id} has diverged, and is not rejoined`,
      `It cannot follow the master: ${cause}.${where} Carry over what is needed, then ${REBUILD}.`,
    ] as const,
    unknown: [
      'divergence_unknown',
      `Whether ${id} has diverged cannot be told, so it is not rejoined`,
      `There is no proof: ${cause}.${where} Compare the data yourself, ${REBUILD}.`,
    ] as const,
    behind: ['rebuild', `${id} cannot catch up`, `Replication would leave a gap: ${cause}. So ${REBUILD}.`] as const,
  }[state];
  return { kind, server: id, title, reason: introOf(server, scene) + reason, commands: command ? [command] : [] };
}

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

function joinStep(server: LiveServer, master: LiveServer, fit: Fit, scene: Scene): Step {
  const version = versionOf(server);
  const own = channelOf(server);
  const peer = followersOf(master, scene).find((each) => each.id !== server.id && channelOf(each)?.ioRunning);
  const model = own ?? (peer && channelOf(peer));
  const needsTls = master.facts.variables.isOn('require_secure_transport');
  const user = master.config.settings.repl_user || model?.columns.master_user;
  const replPassword = replPasswordOf(master);
  const channel = model ?? toChannel({ master_ssl_allowed: needsTls ? 'Yes' : 'No' });
  const mode = fit.from === 'gtid' ? 'gtid' : 'position';
  const obstacles = [...repointingObstacles({ ...server, channel }, { ...master, channel }, mode, scene)]
    // We escape the password, and log in with MHA's account to see what it may do.
    .filter(({ isSure, reason }) => isSure && reason !== 'repl_password_wrong')
    .map(({ cause }) => cause);
  if (!user || !replPassword) obstacles.push('the config has no repl_user or no repl_password, so fill them in');
  const statements = [
    ...(own ? [replicaStatement(version, 'STOP')] : []),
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
  const isStranded = own && server.id !== scene.event?.from;
  const caveat = obstacles.length > 0 ? ` But first: ${obstacles.join('; ')}.` : '';
  return {
    kind: isStranded ? 'repoint_replica' : 'rejoin',
    server: server.id,
    title: isStranded ? `Point ${server.id} at ${master.id}` : `Rejoin ${server.id} as a replica of ${master.id}`,
    reason: `${introOf(server, scene)}It has not diverged: ${fit.proof}.${caveat}`,
    statements,
    action: obstacles.length > 0 ? undefined : { type: 'sql', on: server, replPassword, starts: true },
  };
}

/** The text of the SQL thread's error quotes data, so only its number is given. */
export function troubleOf({ ioRunning, sqlRunning, columns }: Channel): string | undefined {
  const [io, sql] = [Number(columns.last_io_errno), Number(columns.last_sql_errno ?? columns.last_errno)];
  if (!sqlRunning && sql > 0) return `its SQL thread has stopped with error ${sql}`;
  return !ioRunning && io > 0 ? `its IO thread has error ${io} (${columns.last_io_error})` : undefined;
}

/** For a server that points at the master, and does not replicate. */
function restartStep(server: LiveServer, channel: Channel, master: LiveServer, scene: Scene): Step {
  const { id } = server;
  const version = versionOf(server);
  const start = handoverTo(master, scene)?.start;
  const { relay_master_log_file: file, exec_master_log_pos: position } = channel.columns;
  const isOldMaster = id === scene.event?.from;
  const isAtStart = file === start?.file && Number(position) === start?.position;
  const isJudged = channel.columns.auto_position === '1' ? !channel.ioRunning : isAtStart && isOldMaster;
  const judgement = isJudged ? judgeDivergence(server, master, scene) : undefined;
  const trouble = troubleOf(channel);
  if (judgement && judgement.state !== 'fits' && (isOldMaster || trouble))
    return objectionStep(server, judgement, scene);
  if (trouble) {
    return {
      kind: 'mend_replication',
      server: id,
      title: `Mend replication on ${id}`,
      reason: `${introOf(server, scene)}It points at ${master.id}, but ${trouble}. Remove the cause, without skipping a transaction, and start it again.`,
      statements: [replicaStatement(version, 'SHOW'), replicaStatement(version, 'START')],
    };
  }
  // Any other may have been stopped on purpose.
  const isOurs = isOldMaster || whyLeftBehind(id, scene) !== undefined || !channel.columns.master_log_file;
  const isRepointed = !judgement && isAtStart && !channel.ioRunning && !channel.sqlRunning;
  const proof = judgement?.state === 'fits' ? judgement.proof : isRepointed && "it is at the coordinates in MHA's log";
  const isSafe = isOurs && !!proof;
  return {
    kind: 'start_replication',
    server: id,
    title: `Start replication on ${id}`,
    reason: `${introOf(server, scene)}It points at ${master.id} and does not replicate${isSafe ? `. It has not diverged: ${proof}` : ', which somebody may have meant'}.`,
    statements: [replicaStatement(version, 'START')],
    isOptional: !isOurs,
    action: isSafe ? { type: 'sql', on: server, starts: true } : undefined,
  };
}

export function followingStep(server: LiveServer, master: LiveServer, scene: Scene): Step | undefined {
  const channel = channelOf(server);
  const sourceId = sourceOf(server, scene);
  if (channel && sourceId === master.id)
    return channel.ioRunning && channel.sqlRunning ? undefined : restartStep(server, channel, master, scene);
  // A chain through a replica is the site's own design, and the verdict judges it.
  const source = scene.members.find(({ id }) => id === sourceId);
  const relay = scene.live.find(({ id }) => id === sourceId);
  const isChained = source && (relay ? !!channelOf(relay) : !!server.config.settings.multi_tier_slave);
  if (isChained && sourceId !== scene.event?.from) return undefined;
  if (channel?.ioRunning && sourceId !== scene.event?.from && !(relay && hasGtids(relay))) return undefined;
  const judgement = judgeDivergence(server, master, scene);
  return judgement.state === 'fits'
    ? joinStep(server, master, judgement, scene)
    : objectionStep(server, judgement, scene);
}
