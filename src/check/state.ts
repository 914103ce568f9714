import { createHash } from 'node:crypto';
import { accessSync, constants, existsSync, lstatSync, mkdirSync } from 'node:fs';
import { homedir, tmpdir, userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { writeFileAtomically } from '../support/atomic-file.ts';
import { decodeText } from '../support/encoding.ts';
import { codeOf, fileErrorText } from '../support/errors.ts';
import { readSmallFile } from '../support/files.ts';
import { LIMITS } from '../support/limits.ts';
import type { Differences } from './api.ts';

const FORMAT_VERSION = 1;
const MOST_SAMPLES = 100;
const NAGIOS_CACHE = '/var/cache/nagios';

interface Sample {
  /** Seconds since the epoch. */
  readonly time: number;
  readonly uptime: number;
  /** As text, so that 64-bit counters stay exact. */
  readonly counters: Readonly<Record<string, string>>;
}

export interface StateSettings {
  readonly path: string;
  readonly lookbackSeconds: number;
  readonly uptime: number;
}

/** Whether we can write in this folder, or create it. */
function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK | constants.X_OK);
    return true;
  } catch (error) {
    return codeOf(error) === 'ENOENT' && folder !== dirname(folder) && isWritable(dirname(folder));
  }
}

/** Nagios 4 leaves root's HOME to its plugins, so the account's own home is tried as well. */
function homeStateDirs(): string[] {
  const folders = [process.env.XDG_STATE_HOME];
  for (const home of [homedir, () => userInfo().homedir]) {
    try {
      folders.push(join(home(), '.local/state'));
    } catch {
      // A user id without an account has no home.
    }
  }
  return folders.flatMap((folder) => (folder ? [join(folder, 'mha-exporter')] : []));
}

/** Anybody could have made a folder of this name, so it counts only if it is ours. */
function temporaryStateDir(): string | undefined {
  const folder = join(tmpdir(), `mha-exporter-${process.getuid?.()}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const stats = lstatSync(folder);
    return stats.isDirectory() && stats.uid === process.getuid?.() ? folder : undefined;
  } catch {
    return undefined;
  }
}

export function defaultStateDir(): string {
  if (process.env.OMD_ROOT) return join(process.env.OMD_ROOT, 'var/tmp/check_mysql_health');
  if (existsSync(NAGIOS_CACHE) && isWritable(NAGIOS_CACHE)) return NAGIOS_CACHE;
  const homes = homeStateDirs();
  return homes.find(isWritable) ?? temporaryStateDir() ?? homes[0] ?? NAGIOS_CACHE;
}

/** The readable part is for people; the hash keeps apart what it runs together. */
export function statePath(folder: string, server: string, mode: string, name: string): string {
  const hash = createHash('sha256')
    .update(JSON.stringify([server, mode, name]))
    .digest('hex')
    .slice(0, 12);
  return join(folder, `${`mha-exporter_${server}_${mode}`.replace(/[^\w.-]/g, '_').slice(0, 150)}_${hash}.json`);
}

function isSample(sample: Partial<Sample> | null): sample is Sample {
  const counters = sample?.counters && Object.values(sample.counters);
  return (
    Number.isFinite(sample?.time) &&
    Number.isFinite(sample?.uptime) &&
    !!counters?.every((text) => typeof text === 'string' && Number.isFinite(Number(text)))
  );
}

/** Oldest first. A file that is missing or damaged holds none. */
function readSamples(path: string): Sample[] {
  try {
    const { formatVersion, samples } = JSON.parse(decodeText(readSmallFile(path, LIMITS.configFileBytes).bytes));
    return formatVersion === FORMAT_VERSION ? samples.filter(isSample) : [];
  } catch {
    return [];
  }
}

function subtract(now: string, then: string): number {
  return /^\d+$/.test(now) && /^\d+$/.test(then) ? Number(BigInt(now) - BigInt(then)) : Number(now) - Number(then);
}

/** The counters of one server, mode and name, from one run to the next. */
export class CounterState {
  private readonly now = Date.now() / 1000;
  private readonly earlier: readonly Sample[];
  private readonly counters: Record<string, string> = {};

  constructor(private readonly settings: StateSettings) {
    // A sample from before the server's start, give or take the rounding of Uptime, is from another life.
    const bornAt = this.now - settings.uptime;
    this.earlier = readSamples(settings.path).filter(
      ({ time, uptime }) => time <= this.now && time >= bornAt - 2 && uptime <= settings.uptime,
    );
  }

  differences<Name extends string>(values: Readonly<Record<Name, number | string>>): Differences<Name> {
    const { lookbackSeconds, uptime, path } = this.settings;
    const entries = Object.entries<number | string>(values).map(([name, value]) => [name, String(value)] as const);
    const recent = this.earlier.filter(({ time }) => time >= this.now - lookbackSeconds);
    const candidate = recent[0] ?? this.earlier.at(-1);
    // FLUSH STATUS sets counters back too.
    const base = entries.every(([name, value]) => subtract(value, candidate?.counters[name] ?? 'NaN') >= 0)
      ? candidate
      : undefined;

    Object.assign(this.counters, Object.fromEntries(entries));
    const kept = base ? recent.filter((_, index) => recent.length < MOST_SAMPLES || index % 2 === 0) : [];
    const samples = [...kept, { time: this.now, uptime, counters: this.counters }];
    try {
      writeFileAtomically(path, `${JSON.stringify({ formatVersion: FORMAT_VERSION, samples })}\n`);
    } catch (error) {
      throw new Error(`${path} cannot be written: ${fileErrorText(error)}. Name another folder with --statefilesdir.`);
    }
    const delta = Object.fromEntries(
      entries.map(([name, value]) => [name, subtract(value, base?.counters[name] ?? '0')]),
    );
    return {
      delta: delta as Record<Name, number>,
      seconds: Math.max(1, base ? this.now - base.time : uptime),
      isSinceStart: !base,
    };
  }
}
