import type { ClusterReport } from '../preflight/report.ts';
import { type PreflightOptions, runPreflight } from '../preflight/run.ts';
import { acceptRisks } from '../readiness/acceptance.ts';
import type { Fleet } from './fleet.ts';
import { acceptedReasons } from './read-cluster.ts';
import type { ClusterSnapshot } from './snapshot.ts';

/** Checks the hosts and scripts of clusters that were just read, and stores each result. */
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
    readiness: report.readiness && acceptRisks(report.readiness, acceptedReasons(report, fleet.options)),
  }));
}
