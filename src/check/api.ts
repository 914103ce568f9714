// The contract with check extensions. It imports nothing, and is published as mha-exporter/check.

export type Level = 'ok' | 'warning' | 'critical' | 'unknown';

/** Nagios ranges, such as `10`, `10:`, `~:10`, `5:10` or `@5:10`. */
export interface Thresholds {
  readonly warning?: string;
  readonly critical?: string;
}

export interface Perfdata extends Thresholds {
  readonly unit?: string;
  readonly min?: number;
  readonly max?: number;
}

export interface Differences<Name extends string> {
  /** How much each counter has grown. */
  readonly delta: Readonly<Record<Name, number>>;
  /** Over how long; at least 1. */
  readonly seconds: number;
  /** On a first run, after a restart or with a damaged state file, the differences are since the server started. */
  readonly isSinceStart: boolean;
}

export interface CheckReport {
  /** The worst level among the messages is the result. */
  add(level: Level, message: string): void;
  /** `--warning` and `--critical` where they are given, and otherwise these defaults. */
  thresholds(defaults?: Thresholds): Thresholds;
  /** The level of a value against `thresholds(defaults)`. */
  judge(value: number, defaults?: Thresholds): Level;
  perfdata(label: string, value: number | string, details?: Perfdata): void;
}

export interface CheckContext extends CheckReport {
  /** The whole mode, such as `my-queue-length`. */
  readonly mode: string;
  readonly name: string | undefined;
  readonly name2: string | undefined;
  /** `host:port`. */
  readonly server: string;
  readonly cluster: string | null;
  /** Runs read-only. `?` stands for a value and `??` for an identifier. Rows hold text, by lower-case column name. */
  query(sql: string, values?: readonly (string | number)[]): Promise<Readonly<Record<string, string | null>>[]>;
  /** Since the last run of this mode with this `--name` on this server, or over `--lookback`. */
  differences<Name extends string>(counters: Readonly<Record<Name, number | string>>): Differences<Name>;
}

/** The default export of an extension module. */
export type CheckExtension = (check: CheckContext) => void | Promise<void>;
