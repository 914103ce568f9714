import type * as cog from '@grafana/grafana-foundation-sdk/cog';
import { DataqueryBuilder, PromQueryFormat } from '@grafana/grafana-foundation-sdk/prometheus';
import { type Edition, type Query, SERVER } from './scope.ts';

export const datasource = (edition: Edition): { type: string; uid: string } => ({
  type: edition,
  uid: `\${datasource}`,
});

/** The SDK has no builder for InfluxQL. */
export function influxTarget(query: string, refId: string, more: object = {}): cog.Builder<cog.Dataquery> {
  const target = {
    refId,
    datasource: datasource('influxdb'),
    query,
    rawQuery: true,
    resultFormat: 'time_series',
    ...more,
  };
  return { build: () => ({ ...target, _implementsDataqueryVariant: () => {} }) };
}

export function target(
  edition: Edition,
  query: Query,
  index: number,
  form: 'range' | 'instant' | 'table',
): cog.Builder<cog.Dataquery> {
  const refId = String.fromCharCode(65 + index);
  if (edition === 'influxdb') {
    const alias = query.legend.replace('{{instance}}', '{{host}}').replace(/\{\{(\w+)\}\}/g, '[[tag_$1]]');
    return influxTarget(query.influxdb, refId, form === 'table' ? { resultFormat: 'table' } : { alias });
  }
  const builder = new DataqueryBuilder()
    .refId(refId)
    .datasource(datasource(edition))
    .expr(query.prometheus)
    .legendFormat(query.legend);
  if (form === 'table') builder.format(PromQueryFormat.Table);
  return form === 'range' ? builder.range() : builder.instant();
}

export function overTime(select: string, measurement: string, where: string, ...tags: string[]): string {
  const groups = ['time($__interval)', ...tags.map((tag) => `"${tag}"`)].join(', ');
  return `SELECT ${select} FROM "${measurement}" WHERE ${where} AND $timeFilter GROUP BY ${groups} fill(null)`;
}

export interface Figure {
  readonly metric: string;
  readonly labels?: string;
  readonly measurement: string;
  readonly field: string;
}

const GROUPED = [
  ['com_', 'commands_total', 'command'],
  ['innodb_rows_', 'innodb_row_ops_total', 'operation'],
] as const;

export function status(field: string): Figure {
  const [prefix, name, label] = GROUPED.find(([start]) => field.startsWith(start)) ?? ['', field];
  return {
    metric: `mysql_global_status_${name}`,
    labels: label && `${label}="${field.slice(prefix.length)}"`,
    measurement: 'mysql',
    field,
  };
}

export const variable = (field: string): Figure => ({
  metric: `mysql_global_variables_${field}`,
  measurement: 'mysql_variables',
  field,
});
export const innodb = (field: string): Figure => ({
  metric: `mysql_engine_innodb_${field}`,
  measurement: 'mysql_innodb_status',
  field,
});

export const selector = ({ metric, labels }: Figure): string =>
  `${metric}{${[SERVER.prometheus, labels].filter(Boolean).join(', ')}}`;

export function level(legend: string, figure: Figure): Query {
  return {
    legend,
    prometheus: `max(${selector(figure)})`,
    influxdb: overTime(`max("${figure.field}")`, figure.measurement, SERVER.influxdb),
  };
}

export function perSecond(legend: string, figure: Figure): Query {
  return {
    legend,
    prometheus: `max(rate(${selector(figure)}[$__rate_interval]))`,
    // Two hosts may know different servers by one name, and the step from one counter to the other is no rate.
    influxdb: overTime(
      `non_negative_derivative(last("${figure.field}"), 1s)`,
      figure.measurement,
      SERVER.influxdb,
      'host',
    ),
  };
}
