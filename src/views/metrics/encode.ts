import { Exposition } from '../../encoding/exposition.ts';
import { LineProtocol } from '../../encoding/line-protocol.ts';
import type { FieldFilter } from '../../encoding/model.ts';
import type { Snapshot } from '../../fleet/snapshot.ts';
import { labelledPoints, labelledSamples } from './extra-labels.ts';
import { addFailoverPoints, addFailoverSamples } from './failover-metrics.ts';
import { addFindingPoints, addForecastSamples } from './forecast-metrics.ts';
import { addClusterPoints, addDiscoveryPoint } from './mha-points.ts';
import { addClusterSamples, addDiscoverySamples } from './mha-samples.ts';
import { addPreflightSamples } from './preflight-metrics.ts';
import { addServerPoints, addServerSamples } from './server-metrics.ts';
import { addTroublePoints } from './trouble-points.ts';

export function toExposition(snapshot: Snapshot): Exposition {
  const out = new Exposition();
  addDiscoverySamples(snapshot, out.scope({}));
  for (const cluster of snapshot.clusters) {
    const mha_cluster = cluster.name;
    const extra = cluster.settings?.labels;
    const sink = labelledSamples(out, { mha_cluster }, extra);
    addClusterSamples(cluster, sink);
    addFailoverSamples(cluster, sink);
    if (cluster.readiness) {
      addForecastSamples(cluster.readiness, sink);
      addPreflightSamples(cluster.readiness, sink);
    }
    for (const server of cluster.servers)
      addServerSamples(server, labelledSamples(out, { mha_cluster, server: server.id }, extra));
  }
  for (const server of snapshot.standalone)
    addServerSamples(server, labelledSamples(out, { server: server.id }, snapshot.standaloneLabels));
  return out;
}

export const toPrometheus = (snapshot: Snapshot): Iterable<Buffer> => toExposition(snapshot).chunks();

/** A cluster at a time, so that the lines of a fleet are never in memory together. */
export function* toInflux(snapshot: Snapshot, filters: readonly FieldFilter[] = []): Generator<string> {
  const out = new LineProtocol(snapshot.takenAt, filters);
  for (const cluster of snapshot.clusters) {
    const mha_cluster = cluster.name;
    const extra = cluster.settings?.labels;
    const sink = labelledPoints(out, { mha_cluster }, extra);
    addClusterPoints(cluster, sink, snapshot.takenAt);
    if (cluster.readiness) addFindingPoints(cluster.readiness, sink);
    addFailoverPoints(cluster, sink, snapshot.takenAt);
    for (const server of cluster.servers) {
      addServerPoints(
        server,
        labelledPoints(out, { mha_cluster, server: server.id }, extra),
        cluster.mha?.provisioning,
      );
    }
    yield out.take();
  }
  for (const server of snapshot.standalone)
    addServerPoints(server, labelledPoints(out, { server: server.id }, snapshot.standaloneLabels));
  addTroublePoints(snapshot, out.scope({}));
  addDiscoveryPoint(snapshot, out.scope({}));
  yield out.take();
}
