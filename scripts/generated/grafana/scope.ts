// Which series a query reads, and how it tells the present from the past.

export const EDITIONS = ['prometheus', 'influxdb'] as const;
export type Edition = (typeof EDITIONS)[number];

/** A part of a query, in both languages. */
export type Scope = Readonly<Record<Edition, string>>;

export interface Query extends Scope {
  /** `{{label}}` stands for a label or a tag; `{{instance}}` is Telegraf's `host`. */
  readonly legend: string;
}

/** Without `:regex`, Grafana's InfluxDB source leaves a value unescaped if it begins with a digit. */
export const tagIs = (tag: string, variable: string): string => `"${tag}" =~ /^\${${variable}:regex}$/`;

/** Links hand the variables from one dashboard to the next, so each must cope with All and with several values. */
export const NAMED_CLUSTERS: Scope = {
  prometheus: 'mha_cluster=~"$cluster"',
  influxdb: tagIs('mha_cluster', 'cluster'),
};
export const CLUSTERS: Scope = {
  prometheus: `${NAMED_CLUSTERS.prometheus}, instance=~"$manager"`,
  influxdb: `${NAMED_CLUSTERS.influxdb} AND ${tagIs('host', 'manager')}`,
};
export const SERVER: Scope = {
  // Through /sd, a server is its own instance.
  prometheus: `${NAMED_CLUSTERS.prometheus}, instance=~\`\${manager:regex}|\${server:regex}\`, server="$server"`,
  influxdb: `${CLUSTERS.influxdb} AND ${tagIs('server', 'server')}`,
};

/** Two manager hosts may each have a cluster of the same name. */
export const IDENTITY: Scope = { prometheus: 'instance, mha_cluster', influxdb: '"host", "mha_cluster"' };

/** `last()` over the whole time range would show a dead exporter's last word as the present. */
export const RECENT = 'time > now() - 90s';
/** For so long, a cluster that has stopped reporting is missed. It is fixed, so that zooming in hides none. */
const MEMORY = '1d';

export const series = (metric: string, labels = ''): string =>
  `${metric}{${CLUSTERS.prometheus}${labels && `, ${labels}`}}`;

/** What every cluster reports while it is read at all. */
export interface Heartbeat {
  readonly metric: string;
  readonly measurement: string;
  readonly field: string;
  readonly scope: Scope;
}
const MANAGER: Heartbeat = {
  metric: 'mha_manager_up',
  measurement: 'mha_cluster',
  field: 'manager_up',
  scope: CLUSTERS,
};

/** An InfluxQL subquery with a row for each cluster that reports now. */
export function latest(select: string, { measurement, scope }: Heartbeat = MANAGER, since = RECENT): string {
  return `(SELECT ${select} FROM "${measurement}" WHERE ${scope.influxdb} AND ${since} GROUP BY ${IDENTITY.influxdb})`;
}

/** `value` for each cluster that is remembered, whether or not it still reports. InfluxQL names it `v`. */
export function remembered(value: number, heartbeat = MANAGER): Scope {
  const { metric, field, scope } = heartbeat;
  const offset = `* 0 ${value < 0 ? '-' : '+'} ${Math.abs(value)}`;
  return {
    prometheus: `max by (${IDENTITY.prometheus}) (last_over_time(${metric}{${scope.prometheus}}[${MEMORY}])) ${offset}`,
    influxdb: latest(`last("${field}") ${offset} AS "v"`, heartbeat, `time > now() - ${MEMORY}`),
  };
}

/** The present figure of each remembered cluster, or else `silent`, which must not be better than any figure. */
export function eachCluster(figure: Scope, worst: 'min' | 'max', silent: number, heartbeat = MANAGER): Scope {
  const fallback = remembered(silent, heartbeat);
  // InfluxQL has no joins: of a cluster's two rows, the better is the present one.
  const rows = `${fallback.influxdb}, ${latest(`${figure.influxdb} AS "v"`, heartbeat)}`;
  return {
    prometheus: `${worst} by (${IDENTITY.prometheus}) (${figure.prometheus}) or ${fallback.prometheus}`,
    influxdb: `(SELECT ${worst === 'min' ? 'max' : 'min'}("v") AS "v" FROM ${rows} GROUP BY ${IDENTITY.influxdb})`,
  };
}

export function worstOf(figure: Scope, worst: 'min' | 'max', silent: number, heartbeat = MANAGER): Query {
  const { prometheus, influxdb } = eachCluster(figure, worst, silent, heartbeat);
  return { legend: 'now', prometheus: `${worst}(${prometheus})`, influxdb: `SELECT ${worst}("v") FROM ${influxdb}` };
}

/** Counts the clusters whose flag has this value. That of a silent cluster is 0. */
export function countOf(flag: Scope, value: 0 | 1): Query {
  const { prometheus, influxdb } = eachCluster(flag, 'min', 0);
  return {
    legend: 'clusters',
    prometheus: `sum((${prometheus}) == bool ${value})`,
    influxdb: `SELECT ${value ? 'sum("v")' : 'count("v") - sum("v")'} FROM ${influxdb}`,
  };
}

/** Sums up the clusters that report. It says nothing of the others, so its panel must never be green. */
export function amongReporting(summary: 'max' | 'sum', prometheus: string, field: string): Query {
  return {
    legend: 'now',
    prometheus: `${summary}(${prometheus})`,
    influxdb: `SELECT ${summary}("v") FROM ${latest(`last("${field}") AS "v"`)}`,
  };
}
