import { closeSync, constants, fstatSync, openSync, readSync, type Stats } from 'node:fs';

export interface FileContent {
  readonly bytes: Buffer;
  readonly stats: Stats;
}

const SETTLE_MS = 2000;

type Span = (size: number) => { start: number; length: number };

function readSpan(path: string, span: Span): FileContent {
  // O_NONBLOCK: opening a FIFO would otherwise wait for a writer.
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const stats = fstatSync(descriptor);
    if (!stats.isFile()) throw new Error('it is not a regular file');
    const { start, length } = span(stats.size);
    const bytes = Buffer.allocUnsafe(length);
    return { bytes: bytes.subarray(0, readSync(descriptor, bytes, 0, length, start)), stats };
  } finally {
    closeSync(descriptor);
  }
}

export function readSmallFile(path: string, maxBytes: number): FileContent {
  return readSpan(path, (size) => {
    if (size > maxBytes) throw new Error(`it has ${size} bytes, over the limit of ${maxBytes}`);
    return { start: 0, length: size };
  });
}

export function readFileHead(path: string, maxBytes: number): FileContent {
  return readSpan(path, (size) => ({ start: 0, length: Math.min(size, maxBytes) }));
}

export function readFileTail(path: string, maxBytes: number): FileContent {
  return readSpan(path, (size) => ({ start: Math.max(0, size - maxBytes), length: Math.min(size, maxBytes) }));
}

/** Changes whenever the file's content, owner or permissions do. */
export function fingerprint(stats: Stats): string {
  return `${stats.dev}:${stats.ino}:${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}`;
}

export const isUnchanged = (before: Stats, now: Stats): boolean => fingerprint(before) === fingerprint(now);

/** File times are coarse, so a file that was written just now may be written again and look unchanged. */
export function hasSettled({ ctimeMs }: Stats): boolean {
  return Date.now() - ctimeMs > SETTLE_MS;
}

export function isWorldWritable(stats: Stats): boolean {
  return (stats.mode & constants.S_IWOTH) !== 0;
}
