import { statSync } from 'node:fs';
import { parseCollectors } from '../fleet/collectors.ts';
import type { Fleet } from '../fleet/fleet.ts';
import { listTargets, type NamedTarget, readFrom } from '../fleet/targets.ts';
import { type InnodbReport, parseInnodbReport } from '../mysql/innodb/report.ts';
import type { Readable } from '../mysql/source.ts';
import { Deadline } from '../support/deadline.ts';
import { decodeText } from '../support/encoding.ts';
import { fileErrorText } from '../support/errors.ts';
import { fingerprint, readFileTail } from '../support/files.ts';
import { type FleetStatus, fleetStatus } from '../views/status-model.ts';
import { PARTS, Sample } from './parts.ts';

const FILE_TAIL_BYTES = 16 * 1024 * 1024;
const LONGEST_HISTORY = 61;

export interface Scope {
  readonly cluster?: string;
  readonly servers?: readonly string[];
}

/** Throws with the cause if the file cannot be read or holds no report. */
export function readReportFile(path: string): InnodbReport {
  const report = parseInnodbReport(decodeText(readFileTail(path, FILE_TAIL_BYTES).bytes));
  if (!report) throw new Error('it holds no INNODB MONITOR OUTPUT in its last 16 MiB');
  return report;
}

/** The samples of what is on view. Each server is read on its own, so that a dead one delays no other. */
export class Feed {
  targets: readonly NamedTarget[] = [];
  gaps: readonly string[] = [];
  status: FleetStatus | undefined;
  readonly history = new Map<string, Sample[]>();
  /** When each reading that is still under way began. */
  readonly pendingSince = new Map<string, number>();
  private generation = 0;
  private fileVersion = '';

  constructor(
    readonly origin: Fleet | { readonly file: string },
    private readonly onChange: () => void,
  ) {}

  serversIn({ cluster, servers }: Scope): string[] {
    if ('file' in this.origin) return ['file'];
    return [
      ...new Set(
        this.targets
          .filter((target) => (servers ? servers.includes(target.id) : !cluster || target.cluster === cluster))
          .map(({ id }) => id),
      ),
    ];
  }

  /** For a change of mode or scope. Answers that are still on their way are dropped. */
  reset(): void {
    this.generation++;
    this.history.clear();
    this.pendingSince.clear();
    this.status = undefined;
    this.fileVersion = '';
  }

  /** `parts` is undefined for the fleet mode. Resolves when all that it started has ended. */
  async refresh(scope: Scope, parts: readonly Readable<unknown>[] | undefined, keepsHistory: boolean): Promise<void> {
    const { origin, generation } = this;
    if ('file' in origin) return this.followFile(origin.file);
    const unlessPending = async <T>(name: string, read: () => Promise<T>, keep: (result: T) => void): Promise<void> => {
      if (this.pendingSince.has(name) || generation !== this.generation) return;
      this.pendingSince.set(name, Date.now());
      const result = await read();
      if (generation !== this.generation) return;
      this.pendingSince.delete(name);
      keep(result);
      this.onChange();
    };
    await unlessPending(
      'the configs',
      () => listTargets(origin),
      (list) => Object.assign(this, list),
    );
    if (!parts) {
      return unlessPending(
        'the fleet',
        () => origin.read({ collectors: parseCollectors('readiness'), cluster: scope.cluster }),
        (snapshot) => {
          this.status = fleetStatus(snapshot);
        },
      );
    }
    const reads = this.serversIn(scope).map((id) => {
      const target = this.targets.find((each) => each.id === id) as NamedTarget;
      const read = (): ReturnType<typeof readFrom<Sample>> =>
        readFrom(origin, target, Deadline.in(origin.options.timeoutMs), {
          read: (context) => Sample.read(parts, context),
        });
      return unlessPending(id, read, (outcome) =>
        this.add(id, 'data' in outcome ? outcome.data : Sample.failed(outcome.error), keepsHistory),
      );
    });
    await Promise.all(reads);
  }

  private add(id: string, sample: Sample, keepsHistory: boolean): void {
    this.history.set(id, [...(this.history.get(id) ?? []), sample].slice(keepsHistory ? -LONGEST_HISTORY : -2));
  }

  private followFile(path: string): void {
    try {
      const version = fingerprint(statSync(path));
      if (version === this.fileVersion) return;
      this.add('file', new Sample(new Map([[PARTS.innodb, readReportFile(path)]])), false);
      this.fileVersion = version;
    } catch (error) {
      this.add('file', Sample.failed(fileErrorText(error)), false);
    }
    this.onChange();
  }
}
