import { fields, float, integer, text } from '../../encoding/influx-fields.ts';
import { gauge, type Metric, type PointSink, type SampleSink } from '../../encoding/model.ts';
import { byName } from '../../encoding/server-values.ts';
import { type ServerSnapshot, variablesOf } from '../../facts/server.ts';
import { globalStatus } from '../../mysql/collectors/coded/global-status.ts';
import type { ServerReading } from '../../mysql/collectors/collector.ts';
import { siteQueries } from '../../mysql/collectors/site/site-queries.ts';
import type { NamedValues } from '../../mysql/dialect/named-values.ts';
import { DOWN_REASONS } from '../../mysql/wire/failure.ts';

const UP = gauge('mysql_up', '1 if the server let us in and answered. Absent if the exporter did not get to it.');
const DOWN_REASON = gauge(
  'mysql_down_reason',
  `1 while it is down, with the cause: ${DOWN_REASONS.join(', ')}.`,
  'reason',
);
const BEHIND = gauge(
  'mysql_exporter_behind',
  "1 if the exporter's own overload kept it from reading this server, or its statistics.",
);
const SUCCESS = gauge('mysql_exporter_collector_success', '1 if the data source was read.', 'collector');
const DURATION = gauge('mysql_exporter_collector_duration_seconds', 'How long that took.', 'collector');
const AGE = gauge('mysql_exporter_collector_age_seconds', 'How old the data of a costly collector is.', 'collector');
const CUT = gauge(
  'mysql_exporter_collector_cut',
  '1 if the collector was cut at its limit on time or on series.',
  'collector',
  'limit',
);
const LIMITS = { time: Object.freeze({ limit: 'time' }), series: Object.freeze({ limit: 'series' }) };

export const SERVER_METRICS: readonly Metric[] = [UP, DOWN_REASON, BEHIND, SUCCESS, DURATION, AGE, CUT];
export const SERVER_MEASUREMENTS: Readonly<Record<string, string>> = {
  mysql_server:
    '`up`, `down_reason` (empty while up), `failed_collectors`, `connections_used_ratio` (of `max_connections`), `provisioning`.',
  mysql_collector:
    '`success`, `duration_seconds`, `error`, and where they apply `age_seconds` and `cut` (`time`, `series` or empty). One point for each `collector` tag.',
};

const healthOf = byName((name) => {
  const fixed = { collector: `collect.${name}` };
  return {
    success: { ...SUCCESS, fixed },
    duration: { ...DURATION, fixed },
    age: { ...AGE, fixed },
    cut: { ...CUT, fixed },
  };
});

/** A reading made for the failover verdict alone gives no `mysql` series. */
function exportedReading({ reading }: ServerSnapshot): ServerReading | undefined {
  return reading && [...reading.results.keys()].some(({ samples }) => samples) ? reading : undefined;
}

export function addServerSamples(server: ServerSnapshot, sinkFor: (collector: string | null) => SampleSink): void {
  const reading = exportedReading(server);
  if (!reading && !server.shortage) return;
  const general = sinkFor(null);
  general.add(BEHIND, !!server.shortage);
  if (!reading) return;
  general.add(UP, !reading.failure);
  if (reading.failure) general.add(DOWN_REASON, 1, { reason: reading.failure.reason });
  for (const [collector, result] of reading.results) {
    const sink = sinkFor(collector.place ? siteQueries.name : collector.name);
    const health = healthOf(collector.name);
    sink.add(health.success, result.ok);
    sink.add(health.duration, result.seconds.toFixed(6));
    sink.add(health.age, result.ageSeconds?.toFixed(3));
    if (collector.isCostly) sink.add(health.cut, result.cut === 'time', LIMITS.time);
    if (collector.limits) sink.add(health.cut, result.cut === 'series', LIMITS.series);
    if (result.ok) collector.samples?.(result.data, sink);
  }
}

function connectionsUsed(server: ServerSnapshot): number {
  const status = server.reading?.results.get(globalStatus);
  const connected = status?.ok ? (status.data as NamedValues).get('threads_connected') : undefined;
  return Number(connected) / Number(variablesOf(server)?.get('max_connections'));
}

export function addServerPoints(server: ServerSnapshot, sink: PointSink, isProvisioning = false): void {
  const reading = exportedReading(server);
  if (!reading) return;
  const { failure, results } = reading;
  const failed = failure ? 0 : [...results.values()].filter(({ ok }) => !ok).length;
  sink.add(
    'mysql_server',
    fields({
      up: integer(!failure),
      down_reason: text(failure?.reason ?? ''),
      failed_collectors: integer(failed),
      connections_used_ratio: float(connectionsUsed(server).toFixed(4)),
      provisioning: integer(isProvisioning),
    }),
  );
  for (const [collector, result] of results) {
    const error = text(result.ok ? '' : result.error);
    const health = { success: integer(result.ok), duration_seconds: float(result.seconds.toFixed(6)), error };
    const limited = collector.limits && {
      age_seconds: float(result.ageSeconds?.toFixed(3)),
      cut: text(result.cut ?? ''),
    };
    sink.add('mysql_collector', fields({ ...health, ...limited }), { collector: collector.name });
    if (result.ok) collector.points?.(result.data, sink);
  }
}
