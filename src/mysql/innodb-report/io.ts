import { type Figure, figure, figures, named, sum, words } from './scan.ts';

export interface IoThread {
  readonly number: number;
  readonly purpose: string | null;
  readonly state: string;
}

type Figures<Name extends string> = Readonly<Record<Name, Figure>>;

export type PendingIo = Figures<
  'pendingAioReads' | 'pendingAioWrites' | 'pendingFlushes' | 'pendingLogFlushes' | 'pendingBufferPoolFlushes'
>;

export interface FileIo
  extends PendingIo,
    Figures<'pendingIbufReads' | 'pendingLogIos' | 'pendingSyncIos' | 'pendingReads' | 'pendingWrites'>,
    Figures<'reads' | 'writes' | 'fsyncs' | 'readsPerSecond' | 'bytesPerRead' | 'writesPerSecond' | 'fsyncsPerSecond'> {
  readonly threads: readonly IoThread[];
}

export interface LogPosition {
  /** Decimal text: sequence numbers can pass 2^53. */
  readonly sequenceNumber: string | null;
  readonly lastCheckpoint: string | null;
  readonly checkpointAge: Figure;
}

export interface Log
  extends LogPosition,
    Figures<'pendingWrites' | 'pendingCheckpointWrites' | 'ios' | 'iosPerSecond'> {
  readonly flushedUpTo: string | null;
}

/** A total, a list with one count for each thread, or both. */
function pendingCount(section: string, pattern: RegExp): Figure {
  const [, total, list] = pattern.exec(section) ?? [];
  return total === undefined ? sum(list?.match(/\d+/g)?.map(Number) ?? []) : Number(total);
}

export function parsePendingIo(section: string): PendingIo {
  const flushes = figures(section, /\(fsync\) log: (\d+); buffer pool: (\d+)/);
  return {
    pendingAioReads: pendingCount(section, /normal aio reads: ?(\d+)? ?(?:\[([\d, ]{0,1000})\])?/),
    pendingAioWrites: pendingCount(section, /aio writes: ?(\d+)? ?(?:\[([\d, ]{0,1000})\])?/),
    pendingLogFlushes: flushes[0] ?? null,
    pendingBufferPoolFlushes: flushes[1] ?? null,
    pendingFlushes: figure(section, /\(fsync\): (\d+)/) ?? sum(flushes),
  };
}

export function parseFileIo(section: string): FileIo {
  return {
    ...parsePendingIo(section),
    threads: [...section.matchAll(/^I\/O thread (\d+) state: (.{0,300})/gm)].map(([, number, text = '']) => ({
      number: Number(number),
      purpose: words(text, /\(([^()]*)\)/),
      state: text.split(' (', 1)[0] ?? '',
    })),
    pendingIbufReads: figure(section, /ibuf aio reads: (\d+)/),
    pendingLogIos: figure(section, /log i\/o's: (\d+)/),
    pendingSyncIos: figure(section, /sync i\/o's: (\d+)/),
    ...named(section, /^(\d+) pending p?reads, (\d+) pending p?writes/m, 'pendingReads', 'pendingWrites'),
    ...named(section, /^(\d+) OS file reads, (\d+) OS file writes, (\d+) OS fsyncs/m, 'reads', 'writes', 'fsyncs'),
    ...named(
      section,
      /^([\d.]+) reads\/s, (\d+) avg bytes\/read, ([\d.]+) writes\/s, ([\d.]+) fsyncs\/s/m,
      'readsPerSecond',
      'bytesPerRead',
      'writesPerSecond',
      'fsyncsPerSecond',
    ),
  };
}

/** Before 5.1's plugin, a sequence number is printed as its high and low 32 bits. */
function sequenceNumber(section: string, pattern: RegExp): bigint | null {
  const [, first, second] = pattern.exec(section) ?? [];
  if (first === undefined) return null;
  return second === undefined ? BigInt(first) : (BigInt(first) << 32n) + BigInt(second);
}

export function parseLogPosition(section: string): LogPosition {
  const current = sequenceNumber(section, /^Log sequence number +(\d{1,20})(?: (\d{1,10}))?/m);
  const checkpoint = sequenceNumber(section, /^Last checkpoint at +(\d{1,20})(?: (\d{1,10}))?/m);
  return {
    sequenceNumber: current?.toString() ?? null,
    lastCheckpoint: checkpoint?.toString() ?? null,
    checkpointAge: current === null || checkpoint === null ? null : Number(current - checkpoint),
  };
}

export function parseLog(section: string): Log {
  return {
    ...parseLogPosition(section),
    flushedUpTo: sequenceNumber(section, /^Log flushed up to +(\d{1,20})(?: (\d{1,10}))?/m)?.toString() ?? null,
    ...named(
      section,
      /^(\d+) pending log (?:writes|flushes), (\d+) pending chkp/m,
      'pendingWrites',
      'pendingCheckpointWrites',
    ),
    ...named(section, /^(\d+) log i\/o's done, ([\d.]+) log/m, 'ios', 'iosPerSecond'),
  };
}
