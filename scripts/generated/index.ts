import { alertFiles } from './alerts/index.ts';
import { checkModesPage } from './check-modes-page.ts';
import { findingsPage } from './findings-page.ts';
import { dashboardFiles } from './grafana/index.ts';
import { metricsPage } from './metrics-page.ts';
import { topKeysPage } from './top-keys-page.ts';

/** Each committed file that `npm run generate` writes, by path. A test holds them to this. */
export function generatedFiles(): Record<string, string> {
  return {
    'docs/metrics.md': metricsPage(),
    'docs/findings.md': findingsPage(),
    'docs/check-modes.md': checkModesPage(),
    'docs/top-keys.md': topKeysPage(),
    ...dashboardFiles(),
    ...alertFiles(),
  };
}
