// Reads a cluster for `recover`, with what only a recovery needs.
import type { MemberSnapshot } from '../facts/server.ts';
import { secretsOf } from '../mha/config.ts';
import { findLostSection } from '../mha/lost-section.ts';
import { readLogStart, readLogTail } from '../mysql/binlog-events.ts';
import { withSession } from '../mysql/one-off.ts';
import type { Session } from '../mysql/session.ts';
import { failoverFacts } from '../mysql/sources/failover-facts.ts';
import type { Verdict } from '../readiness/verdict.ts';
import { handoverTo } from '../recovery/divergence.ts';
import { planRecovery } from '../recovery/plan.ts';
import { type Evidence, type Scene, sceneOf } from '../recovery/scene.ts';
import { absentOldMaster } from '../recovery/servers.ts';
import type { Plan } from '../recovery/step.ts';
import { Deadline } from '../support/deadline.ts';
import { messageOf, UsageError } from '../support/errors.ts';
import { Fleet } from './fleet.ts';
import { memberTarget, type Target } from './server-access.ts';

export interface Recovery extends Plan {
  readonly time: number;
  readonly cluster: string;
  readonly configFile: string;
  readonly verdict: Verdict;
  readonly secrets: readonly (string | undefined)[];
}

/** Stopping replication, or turning read_only on, waits for what is running. */
const LEAST_PATIENCE_MS = 30_000;

/** A monitoring account may neither read binary logs nor change anything. */
function asMha({ config, transport }: Pick<MemberSnapshot, 'config' | 'transport'>, { options }: Fleet): Target {
  return memberTarget(config, { ...(transport ?? options.monitoring), user: undefined });
}

export async function withMhaSession<T>(
  fleet: Fleet,
  server: MemberSnapshot,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const { hostname: host, port, connectTo, account } = asMha(server, fleet);
  const limitMs = Math.max(LEAST_PATIENCE_MS, fleet.options.timeoutMs);
  const resolution = await fleet.access.resolve(connectTo, Deadline.in(limitMs));
  if (!resolution || 'error' in resolution) throw new Error(`${connectTo} cannot be resolved`);
  return withSession({ host, address: resolution.address, port }, account, limitMs, work);
}

async function readAbsent(fleet: Fleet, scene: Scene): Promise<Evidence['absent']> {
  const id = absentOldMaster(scene);
  const section = id && findLostSection(scene.cluster.config, id, scene.event?.removedSection);
  if (!section) return null;
  const everyCluster = new Fleet({ ...fleet.options, clusterPatterns: [] });
  const { configs } = await everyCluster.configs().finally(() => everyCluster.close());
  if (configs.some(({ servers }) => servers.some((server) => server.id === id))) return null;
  const config = section.server;
  const transport = scene.cluster.servers[0]?.transport;
  const target = asMha({ config, transport }, fleet);
  const reading = await fleet.access.read(target, [failoverFacts], Deadline.in(fleet.options.timeoutMs));
  const { hostname, port } = config;
  return { section, server: { id: config.id, hostname, port, config, reading, usesMhaLogin: true, transport } };
}

async function readLogs(fleet: Fleet, scene: Scene, plan: Plan): Promise<Evidence> {
  const master = scene.live.find(({ id }) => id === plan.master);
  const handover = master && handoverTo(master, scene);
  if (!handover || !plan.steps.some(({ kind }) => kind === 'examine')) return {};
  const old = scene.live.find(({ id }) => id === scene.event?.from);
  const unread = (error: unknown) => ({ state: 'unread', cause: messageOf(error) }) as const;
  const serverId = master.facts.variables.get('server_id') ?? '';
  const [tail, start] = await Promise.all([
    old && withMhaSession(fleet, old, (session) => readLogTail(session, handover.known)).catch(unread),
    withMhaSession(fleet, master, (session) => readLogStart(session, handover.start, serverId)).catch(unread),
  ]);
  return { tail, start };
}

export async function readRecovery(fleet: Fleet, options: { mayRemoveErrorMarker?: boolean }): Promise<Recovery> {
  const { clusters, discovery, takenAt: time } = await fleet.read();
  const [cluster, second] = clusters;
  if (second) throw new UsageError(`Name one cluster with --cluster: ${clusters.map(({ name }) => name).join(', ')}.`);
  if (!cluster?.mha || !cluster.readiness) {
    const error = discovery?.skipped.findLast(({ isError }) => isError);
    throw new UsageError(
      error ? `${error.file}: ${error.reason}` : 'No cluster was found. `mha-exporter config` says what was skipped.',
    );
  }
  const { mha, readiness, config } = cluster;
  const sceneWith = (evidence: Evidence): Scene => sceneOf(cluster, mha, evidence, time);
  const absent = await readAbsent(fleet, sceneWith({}));
  const unexamined = sceneWith({ absent });
  const logs = await readLogs(fleet, unexamined, planRecovery(unexamined, readiness));
  const { password, repl_password: replPassword } = absent?.server.config.settings ?? {};
  return {
    ...planRecovery(sceneWith({ absent, ...logs }), readiness, options),
    time,
    cluster: cluster.name,
    configFile: config.file,
    verdict: readiness.verdict,
    secrets: [...secretsOf(config), password, replPassword, cluster.settings?.monitoring.password],
  };
}
