import { exposition } from '../encoding/exposition.ts';
import { selectFields } from '../encoding/field-selection.ts';
import { VariableChanges } from '../encoding/variable-changes.ts';
import type { Snapshot } from '../fleet/snapshot.ts';
import { UsageError } from '../support/errors.ts';
import { toJson } from '../support/json.ts';
import { toInflux } from '../views/metrics/points.ts';
import { type Series, seriesOf } from '../views/metrics/series.ts';
import { type ReadingJson, readingJson } from '../views/reading-json.ts';
import type { CollectFlags } from './collect-flags.ts';

export interface Format<Encoded = unknown> {
  /** Gives the encoder for each cluster of one reading, and for its summary. */
  beginReading(now: number): (part: Snapshot) => Encoded;
  write(parts: readonly Encoded[], last: Encoded): Iterable<string | Buffer>;
}

const PROMETHEUS: Format<Series[]> = {
  beginReading: () => seriesOf,
  write: (parts, last) => exposition([last, ...parts].flat()),
};

const JSON_LINE: Format<ReadingJson> = {
  beginReading: () => readingJson,
  write(parts, last) {
    const all = [...parts, last];
    const [clusters, servers] = [all.flatMap((part) => part.clusters), all.flatMap((part) => part.servers)];
    return [`${toJson({ ...last, clusters, servers })}\n`];
  },
};

function influx({ influxFields = ['all'], variablesInterval }: CollectFlags): Format<Buffer> {
  const selection = selectFields(influxFields);
  const changes = variablesInterval ? new VariableChanges(variablesInterval) : undefined;
  return {
    beginReading(now) {
      const filters = [selection ?? [], changes?.nextReading(now) ?? []].flat();
      return (part) => Buffer.from(toInflux(part, filters));
    },
    write: (parts, last) => [...parts, last],
  };
}

export function formatFor(flags: CollectFlags): Format {
  const { format, execd, variablesInterval } = flags;
  if (variablesInterval && !(execd && format === 'influx')) {
    throw new UsageError('--variables-interval needs --execd and the influx format. Add --execd, or leave it out.');
  }
  return format === 'prometheus' ? PROMETHEUS : format === 'json' ? JSON_LINE : influx(flags);
}
