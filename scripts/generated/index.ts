import { metricsPage } from './metrics-page.ts';

/** Each committed file that `npm run generate` writes, by path. A test holds them to this. */
export function generatedFiles(): Record<string, string> {
  return { 'docs/metrics.md': metricsPage() };
}
