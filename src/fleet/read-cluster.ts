import type { ManagerSnapshot } from '../facts/cluster.ts';
import { preflightPath, readPreflight } from '../facts/preflight-file.ts';
import type { MemberSnapshot } from '../facts/server.ts';
import { channelsOf } from '../facts/server.ts';
import { findTopology } from '../facts/topology.ts';
import type { ClusterConfig } from '../mha/config.ts';
import type { HelperFolders } from '../mha/helper/usage.ts';
import { failoverHistory, runningFailover } from '../mha/history.ts';
import { checkHookScripts } from '../mha/hook-scripts.ts';
import type { FoundPrograms } from '../mha/hooks/programs.ts';
import { wasNotReached } from '../mha/init-script.ts';
import type { ManagerLogs } from '../mha/log-files.ts';
import { type ManagerContext, readManager } from '../mha/manager.ts';
import { readMarkers } from '../mha/markers.ts';
import { isProvisioning } from '../mha/provisioning.ts';
import { namesToCompare } from '../mha/secondary-check.ts';
import { readStorage } from '../mha/storage.ts';
import { replicaStatus } from '../mysql/collectors/coded/replica-status.ts';
import type { Collector } from '../mysql/collectors/collector.ts';
import { failoverFacts } from '../mysql/collectors/verdict/failover-facts.ts';
import { acceptRisks } from '../readiness/acceptance.ts';
import { judgeReadiness } from '../readiness/verdict.ts';
import { nextStepOf } from '../recovery/next-step.ts';
import type { Deadline } from '../support/deadline.ts';
import { perObject } from '../support/memo.ts';
import type { Resolution } from '../support/resolver.ts';
import type { Collectors } from './collectors.ts';
import type { FleetOptions } from './options.ts';
import type { Depth } from './pace.ts';
import { memberTarget, NOT_REACHED, type ServerAccess, type Visit } from './server-access.ts';
import type { ClusterSettings } from './settings/settings.ts';
import type { ClusterSnapshot, Snapshot } from './snapshot.ts';
import { clusterKey, type Unit } from './turns.ts';

export interface ClusterContext extends ManagerContext {
  readonly options: FleetOptions;
  readonly settings: ClusterSettings;
  readonly collectors: Collectors;
  readonly serverCollectors: readonly Collector<unknown>[];
  readonly access: ServerAccess;
  readonly logs: ManagerLogs;
  readonly helpers: HelperFolders;
  readonly programs: FoundPrograms;
  readonly deadline: Deadline;
  /** Of this reading, with no cluster or server. */
  readonly empty: Snapshot;
}

/** For the checks of hooks and of further names, which a verdict can do without. */
const OPTIONAL_SHARE = 0.3;

async function readManagerFiles(config: ClusterConfig, context: ClusterContext): Promise<ManagerSnapshot> {
  const isJudged = context.collectors.has('readiness');
  // Hooks come first, so that the manager's state is not as old as their checks are long.
  const hookProblems = isJudged
    ? await checkHookScripts(
        config,
        context.managers.of(config.file),
        context.deadline.share(OPTIONAL_SHARE),
        context.programs,
      )
    : new Map();
  const manager = await readManager(config, context);
  const markers = readMarkers(manager.workdir, config.app);
  const log = manager.log ? context.logs.read(manager.log) : undefined;
  return {
    manager,
    markers,
    provisioning: isProvisioning(config, manager, markers),
    history: failoverHistory(log, markers, manager.state),
    runningFailover: runningFailover(log, manager.state),
    hookProblems,
    storage: isJudged ? readStorage(manager, config.app, context.table) : { faults: [], unexamined: [] },
    preflight: isJudged
      ? readPreflight(preflightPath(manager.workdir, config.app), context.options.preflightMaxAgeMs)
      : { state: 'none' },
    helpers: isJudged ? context.helpers.usesOf(config, manager.process ?? undefined) : [],
  };
}

interface Servers {
  readonly servers: readonly MemberSnapshot[];
  readonly addresses: ReadonlyMap<string, Resolution>;
  readonly visits: readonly Visit[];
}

const verdictsOwn = perObject((collectors: readonly Collector<unknown>[]) => {
  const own = collectors.filter((collector) => collector === failoverFacts || collector === replicaStatus);
  return own.includes(failoverFacts) ? own : collectors;
});

async function readServers(
  config: ClusterConfig,
  context: ClusterContext,
  depth: Depth,
  deadline: Deadline,
): Promise<Servers> {
  const { access, serverCollectors, collectors, settings } = context;
  // Without the output of its script, a config may lack the password.
  const isOutOfReach = depth === 'manager' || config.problems.some(wasNotReached);
  const wanted = depth === 'verdict' ? verdictsOwn(serverCollectors) : serverCollectors;
  const visits: Visit[] = [];
  const transport = { ...settings.monitoring, user: undefined, password: undefined };
  const addresses = new Map<string, Resolution>();
  const lookups = new Map<string, Promise<Resolution | undefined>>();
  const lookUp = (host: string): Promise<Resolution | undefined> => {
    const lookup =
      lookups.get(host) ??
      access.resolve(host, deadline).then((resolution) => {
        if (resolution) addresses.set(host, resolution);
        return resolution;
      });
    lookups.set(host, lookup);
    return lookup;
  };

  const readMember = async (server: ClusterConfig['servers'][number]): Promise<MemberSnapshot> => {
    const { id, hostname, port, connectTo } = server;
    const target = { ...memberTarget(server, settings.monitoring), heartbeat: settings.heartbeat };
    let visit: Visit = serverCollectors.length === 0 ? { reading: null } : NOT_REACHED;
    if (wanted.length > 0 && !isOutOfReach) visit = await access.read(target, wanted, deadline, lookUp(connectTo));
    visits.push(visit);
    const { reading, shortage = wanted.length < serverCollectors.length ? 'time' : undefined } = visit;
    // A config that was not read whole may have given us another password than MHA has.
    const usesMhaLogin = !!target.mha?.isOurLogin && config.valid;
    const member = { id, hostname, port, config: server, reading, shortage, usesMhaLogin, transport };
    if (collectors.has('mha')) await Promise.all(channelsOf(member)?.map(({ sourceHost }) => lookUp(sourceHost)) ?? []);
    return member;
  };

  const isJudged = collectors.has('readiness') && !isOutOfReach;
  const [servers] = await Promise.all([
    Promise.all(config.servers.map(readMember)),
    isJudged && Promise.all(config.auxiliaryHosts.map(lookUp)),
    isJudged && deadline.share(OPTIONAL_SHARE).race(Promise.all(namesToCompare(config).map(lookUp)), () => []),
  ]);
  return { servers, addresses, visits };
}

function judge(
  config: ClusterConfig,
  mha: ManagerSnapshot | null,
  { servers, addresses }: Servers,
  { collectors, settings }: ClusterContext,
): ClusterSnapshot {
  const topology = findTopology(servers, addresses, mha?.manager.watching ?? null);
  const facts = { name: config.name, config, mha, servers, addresses, topology };
  const judged = mha && collectors.has('readiness') ? judgeReadiness(facts, mha, Date.now()) : null;
  const readiness = judged && acceptRisks(judged, settings.accepted);
  return {
    ...facts,
    settings,
    readiness,
    nextStep: mha && judged ? nextStepOf(facts, mha, judged, Date.now()) : undefined,
  };
}

/** Reads the manager at once, and the servers when their turn comes. */
export function clusterUnit(name: string, loading: Promise<ClusterConfig>, context: ClusterContext): Unit {
  const manager = loading.then((config) => (context.collectors.has('mha') ? readManagerFiles(config, context) : null));
  // Its turn may be far off, and brings the error out.
  manager.catch(() => {});
  return {
    key: clusterKey(name),
    async read(depth, deadline) {
      const config = await loading;
      const servers = await readServers(config, context, depth, deadline);
      return async () => {
        const cluster = judge(config, await manager, servers, context);
        for (const visit of servers.visits) await visit.complete?.();
        return { ...context.empty, clusters: [cluster] };
      };
    },
  };
}
