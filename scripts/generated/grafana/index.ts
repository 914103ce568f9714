import { clusterDashboard } from './cluster.ts';
import { fleetDashboard } from './fleet.ts';
import { EDITIONS } from './scope.ts';
import { serverDashboard } from './server.ts';
import { statusPanelDashboard } from './status-panel.ts';

const BOARDS = {
  fleet: fleetDashboard,
  cluster: clusterDashboard,
  server: serverDashboard,
  'status-panel': statusPanelDashboard,
};

export function dashboardFiles(): Record<string, string> {
  const files = EDITIONS.flatMap((edition) =>
    Object.entries(BOARDS).map(([name, create]) => [
      `dashboards/${edition}/mha-${name}.json`,
      `${JSON.stringify(create(edition).build(), null, 2)}\n`,
    ]),
  );
  return Object.fromEntries(files);
}
