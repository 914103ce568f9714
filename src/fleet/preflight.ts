import type { PreflightResult } from '../facts/preflight.ts';
import { type ClusterReport, withFreshResult } from '../preflight/report.ts';
import { type PreflightOptions, runPreflight } from '../preflight/run.ts';
import { acceptRisks } from '../readiness/acceptance.ts';
import { judgeReadiness } from '../readiness/verdict.ts';
import type { Fleet } from './fleet.ts';
import type { ClusterSnapshot } from './snapshot.ts';

/** Checks the hosts and scripts of clusters that were just read. */
export async function preflightFleet(
  fleet: Fleet,
  clusters: readonly ClusterSnapshot[],
  options: Omit<PreflightOptions, 'reread'>,
): Promise<ClusterReport[]> {
  const reread = async (cluster: string): Promise<ClusterSnapshot | undefined> =>
    (await fleet.read({ cluster })).clusters[0];
  const reports = await runPreflight(clusters, { ...options, reread });
  return reports.map((report) => ({
    ...report,
    readiness: report.readiness && acceptRisks(report.readiness, fleet.settings.current.of(report).accepted),
  }));
}

/** The cluster as it would read with this result stored. */
export function withResult(cluster: ClusterSnapshot, result: PreflightResult, fleet: Fleet): ClusterSnapshot {
  if (!cluster.mha) return cluster;
  const mha = withFreshResult(cluster.mha, result);
  const { accepted } = fleet.settings.current.of(cluster.config);
  return { ...cluster, mha, readiness: acceptRisks(judgeReadiness(cluster, mha, Date.now()), accepted) };
}
