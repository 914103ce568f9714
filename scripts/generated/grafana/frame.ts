import * as dashboard from '@grafana/grafana-foundation-sdk/dashboard';
import { MANAGER_STATES, type ManagerState, STATE_CODES } from '../../../src/mha/manager-states.ts';
import type { Meanings, Panel } from './panels.ts';
import { datasource } from './queries.ts';
import { type Edition, NAMED_CLUSTERS } from './scope.ts';

export type Board = 'fleet' | 'cluster' | 'server' | 'status-panel';

export const uid = (board: Board, edition: Edition): string => `mha-${board}-${edition}`;

const colourOf = (state: ManagerState): string =>
  state === 'PING_OK' ? 'green' : /INITIAL|RETRY|UNKNOWN/.test(state) ? 'orange' : 'red';
export const STATES_BY_CODE: Meanings = Object.fromEntries(
  MANAGER_STATES.map((state) => [STATE_CODES[state], [state, colourOf(state)]]),
);
export const STATES_BY_NAME: Meanings = Object.fromEntries(
  MANAGER_STATES.map((state) => [state, [state, colourOf(state)]]),
);
export const SILENT = ['not reporting', 'red'] as const;
export const PROTECTION: Meanings = { 0: ['unprotected', 'red'], 1: ['at risk', 'orange'], 2: ['protected', 'green'] };

/** A link from a table cell, which keeps the data source and the time range. */
export function drillDown(board: Board, variables: Readonly<Record<string, string>>): (edition: Edition) => string {
  const query = Object.entries({ datasource: 'datasource', ...variables }).map(
    ([name, from]) => `var-${name}=\${${from}:percentencode}`,
  );
  return (edition) => `/d/${uid(board, edition)}?${query.join('&')}&\${__url_time_range}`;
}

export function choice(
  edition: Edition,
  name: string,
  queries: Readonly<Record<Edition, string>>,
): dashboard.QueryVariableBuilder {
  return new dashboard.QueryVariableBuilder(name)
    .datasource(datasource(edition))
    .query(queries[edition])
    .refresh(dashboard.VariableRefresh.OnTimeRangeChanged)
    .sort(dashboard.VariableSort.AlphabeticalAsc);
}

const anyOf = (variable: dashboard.QueryVariableBuilder): dashboard.QueryVariableBuilder =>
  variable.multi(true).includeAll(true).allValue('.*').current({ text: 'All', value: '$__all' });

export function withClusterChoice(builder: dashboard.DashboardBuilder, edition: Edition): dashboard.DashboardBuilder {
  const clusters = choice(edition, 'cluster', {
    prometheus: 'label_values(mha_manager_up, mha_cluster)',
    influxdb: 'SHOW TAG VALUES FROM "mha_cluster" WITH KEY = "mha_cluster"',
  });
  const managers = choice(edition, 'manager', {
    prometheus: `label_values(mha_manager_up{${NAMED_CLUSTERS.prometheus}}, instance)`,
    influxdb: `SHOW TAG VALUES FROM "mha_cluster" WITH KEY = "host" WHERE ${NAMED_CLUSTERS.influxdb}`,
  });
  return builder.withVariable(anyOf(clusters).label('Cluster')).withVariable(anyOf(managers).label('Manager host'));
}

export function frame(
  board: Board,
  edition: Edition,
  title: string,
  description: string,
  panels: readonly Panel[],
): dashboard.DashboardBuilder {
  const tag = `mha-${edition}`;
  const builder = new dashboard.DashboardBuilder(`${title} (${edition === 'prometheus' ? 'Prometheus' : 'InfluxDB'})`)
    .uid(uid(board, edition))
    .description(description)
    .tags(['mha', tag])
    .refresh('30s')
    .time({ from: 'now-6h', to: 'now' })
    .tooltip(dashboard.DashboardCursorSync.Crosshair)
    .link(
      new dashboard.DashboardLinkBuilder('MHA')
        .type(dashboard.DashboardLinkType.Dashboards)
        .tags([tag])
        .keepTime(true)
        .includeVars(true),
    )
    .withVariable(new dashboard.DatasourceVariableBuilder('datasource').label('Data source').type(edition));
  for (const [index, panel] of panels.entries())
    builder.withPanel({ build: () => ({ ...panel(edition).build(), id: index + 1 }) });
  return builder;
}
