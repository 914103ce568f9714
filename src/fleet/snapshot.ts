import type { ClusterConfig } from '../mha/config.ts';
import type { ServerConfig } from '../mha/config-servers.ts';
import type { Skipped } from '../mha/discovery.ts';
import type { HelperUse } from '../mha/helper/usage.ts';
import type { HookTrouble } from '../mha/hook-scripts.ts';
import type { FailoverEvent } from '../mha/log-parser.ts';
import type { Manager } from '../mha/manager.ts';
import type { Markers } from '../mha/markers.ts';
import type { ServerReading } from '../mysql/source.ts';
import type { Resolution } from '../support/resolver.ts';
import type { Collectors } from './collectors.ts';
import type { Readiness } from './readiness/verdict.ts';
import type { Topology } from './topology.ts';

export interface ServerSnapshot {
  /** `host:port` as configured. */
  readonly id: string;
  readonly hostname: string;
  readonly port: number;
  /** Null when no MySQL source was asked for. */
  readonly reading: ServerReading | null;
}

export interface MemberSnapshot extends ServerSnapshot {
  readonly config: ServerConfig;
  /** We log in as MHA does, so what we meet it would meet too. */
  readonly usesMhaLogin: boolean;
}

/** What is on the manager's disk for one cluster. */
export interface ManagerSnapshot {
  readonly manager: Manager;
  readonly markers: Markers;
  readonly provisioning: boolean;
  /** Newest first. */
  readonly history: readonly FailoverEvent[];
  /** By command. */
  readonly hookTroubles: ReadonlyMap<string, HookTrouble>;
  readonly helpers: readonly HelperUse[];
}

export interface ClusterFacts {
  readonly name: string;
  readonly config: ClusterConfig;
  /** Null without the `mha` collector. */
  readonly mha: ManagerSnapshot | null;
  readonly servers: readonly MemberSnapshot[];
  /** Each name that the config or a replica uses. A lookup that did not end in time is absent. */
  readonly addresses: ReadonlyMap<string, Resolution>;
  readonly topology: Topology;
}

export interface ClusterSnapshot extends ClusterFacts {
  /** Null without the `readiness` collector. */
  readonly readiness: Readiness | null;
}

/** One reading of everything. Every view is a function of this. */
export interface Snapshot {
  readonly takenAt: number;
  readonly seconds: number;
  readonly collectors: Collectors;
  readonly clusters: readonly ClusterSnapshot[];
  /** Servers named by `--server`. */
  readonly standalone: readonly ServerSnapshot[];
  /** Null when only one cluster or server was asked for. */
  readonly discovery: { readonly clusterCount: number; readonly skipped: readonly Skipped[] } | null;
}
