import type { LabServer } from '../server.ts';
import type { Need } from './needs.ts';
import type { Stage } from './stage.ts';

export const MODES = ['mariadb', 'mysql-positions', 'mysql-gtid'] as const;
export type Mode = (typeof MODES)[number];

export const MARIADB: readonly Mode[] = ['mariadb'];
export const MYSQL: readonly Mode[] = ['mysql-positions', 'mysql-gtid'];
export const GTID: readonly Mode[] = ['mysql-gtid'];
export const POSITIONS: readonly Mode[] = ['mariadb', 'mysql-positions'];

type Step = (stage: Stage, replica: LabServer, other: LabServer) => unknown;

/** A setting or a fault. Settings are safe, alone and together: whatever endangers a failover is a fault. */
export interface Change {
  /** How many replicas a scenario names with it. */
  readonly replicas: 0 | 1 | 2;
  /** All, unless given. */
  readonly modes?: readonly Mode[];
  /** A round on an Oracle server without this is skipped. */
  readonly needs?: Need;
  /** What it needs for itself alone: on each of its replicas, and in the cluster. The draw keeps rivals apart. */
  readonly takes?: readonly string[];
  readonly takesInCluster?: readonly string[];
  /** A monitoring account cannot see it and lists the check as not made, so the draw keeps the two apart. */
  readonly needsMhaLogin?: boolean;
  /** `preflight --run-hooks` runs before the forecast is read. */
  readonly runsPreflight?: boolean;
  /** For the first of its replicas, or for all servers if it names none. */
  readonly serverFlags?: readonly string[];
  readonly managerFlags?: readonly string[];
  /** Runs before the manager starts. */
  readonly prepare?: Step;
  /** Runs once the manager is in PING_OK. */
  readonly apply?: Step;
  /** Applied after the rest, because its server takes no more changes afterwards. */
  readonly last?: boolean;
}

export type Changes = Readonly<Record<string, Change>>;
