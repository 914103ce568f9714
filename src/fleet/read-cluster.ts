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
import type { ManagerLogs } from '../mha/log-files.ts';
import { type ManagerContext, readManager } from '../mha/manager.ts';
import { readMarkers } from '../mha/markers.ts';
import { isProvisioning } from '../mha/provisioning.ts';
import { namesToCompare } from '../mha/secondary-check.ts';
import { readStorage } from '../mha/storage.ts';
import type { Collector } from '../mysql/collectors/collector.ts';
import { acceptRisks } from '../readiness/acceptance.ts';
import { judgeReadiness } from '../readiness/verdict.ts';
import { nextStepOf } from '../recovery/next-step.ts';
import type { Deadline } from '../support/deadline.ts';
import type { Resolution } from '../support/resolver.ts';
import type { Collectors } from './collectors.ts';
import type { FleetOptions } from './options.ts';
import { memberTarget, type ServerAccess } from './server-access.ts';
import type { ClusterSettings } from './settings/settings.ts';
import type { ClusterSnapshot } from './snapshot.ts';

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

export async function readCluster(config: ClusterConfig, context: ClusterContext): Promise<ClusterSnapshot> {
  const { access, deadline, serverCollectors, collectors, settings } = context;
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
    const reading =
      serverCollectors.length === 0 ? null : await access.read(target, serverCollectors, deadline, lookUp(connectTo));
    // A config that was not read whole may have given us another password than MHA has.
    const usesMhaLogin = !!target.mha?.isOurLogin && config.valid;
    const member = { id, hostname, port, config: server, reading, usesMhaLogin, transport };
    if (collectors.has('mha')) await Promise.all(channelsOf(member)?.map(({ sourceHost }) => lookUp(sourceHost)) ?? []);
    return member;
  };

  const [mha, servers] = await Promise.all([
    collectors.has('mha') ? readManagerFiles(config, context) : null,
    Promise.all(config.servers.map(readMember)),
    collectors.has('readiness') && Promise.all(config.auxiliaryHosts.map(lookUp)),
    collectors.has('readiness') &&
      deadline.share(OPTIONAL_SHARE).race(Promise.all(namesToCompare(config).map(lookUp)), () => []),
  ]);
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
