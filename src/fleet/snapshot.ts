import type { Labels } from '../encoding/model.ts';
import type { ClusterFacts } from '../facts/cluster.ts';
import type { ServerSnapshot } from '../facts/server.ts';
import type { Skipped } from '../mha/discovery.ts';
import type { Readiness } from '../readiness/verdict.ts';
import type { NextStep } from '../recovery/next-step.ts';
import type { Collectors } from './collectors.ts';
import type { ClusterSettings } from './settings/settings.ts';

export interface ClusterSnapshot extends ClusterFacts {
  /** Null without the `readiness` collector. */
  readonly readiness: Readiness | null;
  /** Only between a failover and the cluster's being protected again. */
  readonly nextStep?: NextStep;
  readonly settings?: ClusterSettings;
}

/** One reading of everything. Every view is a function of this. */
export interface Snapshot {
  readonly takenAt: number;
  readonly seconds: number;
  readonly collectors: Collectors;
  readonly clusters: readonly ClusterSnapshot[];
  /** Servers named by `--server`. */
  readonly standalone: readonly ServerSnapshot[];
  readonly standaloneLabels?: Labels;
  /** Null when only one cluster or server was asked for. */
  readonly discovery: { readonly clusterCount: number; readonly skipped: readonly Skipped[] } | null;
}
