import { fields, integer, text } from '../../encoding/influx-fields.ts';
import type { Labels, PointSink } from '../../encoding/model.ts';
import type { Snapshot } from '../../fleet/snapshot.ts';
import { troublesOf } from '../../fleet/troubles.ts';

export const TROUBLE_MEASUREMENTS: Readonly<Record<string, string>> = {
  mha_troubles:
    '`count` and `messages` (parted by ` | `): what `collect` writes to stderr. One point for each cluster, one for each `--server`, and one without tags for discovery.',
};

/** Telegraf's exec input drops stderr. A count of 0 is sent too, so that the last point is always the present. */
export function addTroublePoints(snapshot: Snapshot, sink: PointSink): void {
  const add = (part: Partial<Snapshot>, tags: Labels): void => {
    const troubles = troublesOf({ ...snapshot, clusters: [], standalone: [], discovery: null, ...part });
    sink.add('mha_troubles', fields({ count: integer(troubles.length), messages: text(troubles.join(' | ')) }), tags);
  };
  const { clusters, standalone, discovery } = snapshot;
  for (const cluster of clusters)
    add({ clusters: [cluster] }, { ...cluster.settings?.labels, mha_cluster: cluster.name });
  for (const server of standalone) add({ standalone: [server] }, { ...snapshot.standaloneLabels, server: server.id });
  if (discovery) add({ discovery }, {});
}
