import { type Figure, figure, named, words } from './scan.ts';

export interface SemaphoreWait {
  readonly thread: string;
  readonly file: string;
  readonly line: number;
  readonly seconds: number;
  /** `Mutex`, `S-lock`, `X-lock` or `SX-lock`. */
  readonly kind: string | null;
  readonly createdIn: string | null;
  readonly holderThread: string | null;
  readonly readers: Figure;
}

export type Spins = Readonly<Record<'spins' | 'rounds' | 'osWaits', Figure>>;

export interface Semaphores {
  readonly reservationCount: Figure;
  readonly signalCount: Figure;
  readonly mutex: Spins;
  readonly rwShared: Spins;
  readonly rwExclusive: Spins;
  readonly waits: readonly SemaphoreWait[];
}

function parseWait(block: string): SemaphoreWait[] {
  const text = block.slice(0, 2000);
  const [, thread, file = '', line, seconds] =
    /^(\w+) has waited at (\S+) line (\d+) for ([\d.]+) seconds/.exec(text) ?? [];
  if (thread === undefined) return [];
  const created = /created (?:in )?(?:file )?(\S+?)(?: line |:)(\d+)/.exec(text);
  return [
    {
      thread,
      file,
      line: Number(line),
      seconds: Number(seconds),
      kind: words(text, /^(Mutex|S-lock|X-lock|SX-lock)/m),
      createdIn: created ? `${created[1]}:${created[2]}` : null,
      holderThread: words(text, /a writer \(thread id (\w+)\)/),
      readers: figure(text, /number of readers (\d+)/),
    },
  ];
}

export function parseSemaphoreWaits(section: string): SemaphoreWait[] {
  return section.includes('--Thread ')
    ? section
        .split(/^--Thread /m)
        .slice(1)
        .flatMap(parseWait)
    : [];
}

export function parseSemaphores(section: string): Semaphores {
  const spins = (pattern: RegExp): Spins => named(section, pattern, 'spins', 'rounds', 'osWaits');
  return {
    reservationCount: figure(section, /reservation count (\d+)/),
    signalCount: figure(section, /signal count (\d+)/),
    mutex: spins(/Mutex spin waits (\d+), rounds (\d+), OS waits (\d+)/),
    rwShared: spins(/RW-shared spins (\d+),(?: rounds (\d+),)? OS waits (\d+)/),
    rwExclusive: spins(/RW-excl spins (\d+),(?: rounds (\d+),)? OS waits (\d+)/),
    waits: parseSemaphoreWaits(section),
  };
}
