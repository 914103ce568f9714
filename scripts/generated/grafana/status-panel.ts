import type { DashboardBuilder } from '@grafana/grafana-foundation-sdk/dashboard';
import { choice, frame } from './frame.ts';
import { timeline } from './panels.ts';
import { type Edition, tagIs } from './scope.ts';

// An IPv6 address has brackets only beside a port.
const WITHOUT_PORT = '/^\\[?(.*?)\\]?:\\d+$/';
const rolesAt = (variable: string): string => `mha_server_role{server=~"\\\\[?\${${variable}}\\\\]?:[0-9]+"}`;

const PANEL = timeline({
  title: 'MHA status',
  description: "1 while the manager of this server's cluster is in PING_OK.",
  width: 24,
  height: 5,
  queries: [
    {
      legend: 'MHA',
      prometheus: `min(mha_manager_up and on (instance, mha_cluster) ${rolesAt('mha_server')})`,
      influxdb: `SELECT min("Status") FROM "masterha_check_status" WHERE ${tagIs('server', 'mha_server')} AND $timeFilter GROUP BY time(1m) fill(null)`,
    },
  ],
  meanings: { 0: ['not watching', 'red'], 1: ['watching', 'green'] },
});

/** One panel and its two variables, to paste into an existing MySQL dashboard. */
export function statusPanelDashboard(edition: Edition): DashboardBuilder {
  const serverIp = choice(edition, 'server_ip', {
    prometheus: 'label_values(mysql_up, server)',
    influxdb: 'SHOW TAG VALUES FROM "mysql" WITH KEY = "server"',
  }).regex(WITHOUT_PORT);
  const mhaServer = choice(edition, 'mha_server', {
    prometheus: `label_values(${rolesAt('server_ip')}, server)`,
    influxdb: `SHOW TAG VALUES FROM "masterha_check_status" WITH KEY = "server" WHERE ${tagIs('server', 'server_ip')}`,
  });
  return frame(
    'status-panel',
    edition,
    'MHA status panel',
    'Copy this panel and its variables into a MySQL dashboard.',
    [PANEL],
  )
    .withVariable(serverIp)
    .withVariable(edition === 'prometheus' ? mhaServer.regex(WITHOUT_PORT) : mhaServer);
}
