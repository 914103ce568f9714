import { type Figure, figure, figures, named, sum } from './scan.ts';

type Figures<Name extends string> = Readonly<Record<Name, Figure>>;

export interface PoolPages
  extends Figures<'pagesTotal' | 'pagesFree' | 'pagesData' | 'pagesDirty'>,
    Figures<'pendingReads' | 'pendingLruWrites' | 'pendingFlushListWrites' | 'pendingSinglePageWrites'> {
  /** From 0 to 1; null when no page was asked for. */
  readonly hitRate: Figure;
}

export interface BufferPool
  extends PoolPages,
    Figures<'pagesOld' | 'memoryBytes' | 'additionalPoolBytes' | 'dictionaryBytes'>,
    Figures<
      'pagesRead' | 'pagesCreated' | 'pagesWritten' | 'readsPerSecond' | 'createsPerSecond' | 'writesPerSecond'
    > {}

export type InsertBuffer = Figures<'size' | 'freeListLength' | 'segmentSize' | 'inserts' | 'mergedRecords' | 'merges'>;
export type AdaptiveHash = Figures<'tableSize' | 'heapBuffers' | 'hashSearchesPerSecond' | 'otherSearchesPerSecond'>;

export function parsePoolPages(section: string): PoolPages {
  const hits = figures(section, /hit rate (\d+) \/ (\d+)/);
  const writes = figures(section, /^Pending writes: LRU (\d+), flush list (\d+)(?:,? single page (\d+))?/m);
  return {
    pagesTotal: figure(section, /^Buffer pool size +(\d+)/m),
    pagesFree: figure(section, /^Free buffers +(\d+)/m),
    pagesData: figure(section, /^Database pages +(\d+)/m),
    pagesDirty: figure(section, /^Modified db pages +(\d+)/m),
    pendingReads: figure(section, /^Pending reads +(\d+)/m),
    pendingLruWrites: writes[0] ?? null,
    pendingFlushListWrites: writes[1] ?? null,
    pendingSinglePageWrites: writes[2] ?? null,
    hitRate: typeof hits[0] === 'number' && hits[1] ? hits[0] / hits[1] : null,
  };
}

export function parseBufferPool(section: string): BufferPool {
  return {
    ...parsePoolPages(section),
    pagesOld: figure(section, /^Old database pages +(\d+)/m),
    memoryBytes: figure(section, /^Total (?:large )?memory allocated (\d+)/m),
    additionalPoolBytes: figure(section, /in additional pool allocated (\d+)/),
    dictionaryBytes: figure(section, /^Dictionary memory allocated (\d+)/m),
    ...named(section, /^Pages read (\d+), created (\d+), written (\d+)/m, 'pagesRead', 'pagesCreated', 'pagesWritten'),
    ...named(
      section,
      /^([\d.]+) reads\/s, ([\d.]+) creates\/s, ([\d.]+) writes\/s/m,
      'readsPerSecond',
      'createsPerSecond',
      'writesPerSecond',
    ),
  };
}

export function parseBufferPoolInstances(section: string): BufferPool[] {
  return section
    .split(/^---BUFFER POOL \d+$/m)
    .slice(1)
    .map(parseBufferPool);
}

export function parseInsertBuffer(section: string): InsertBuffer {
  const merged = figures(section, /^merged operations:\n ?insert (\d+), delete mark (\d+), delete (\d+)/m);
  const classic = named(section, /^(\d+) inserts, (\d+) merged recs/m, 'inserts', 'mergedRecords');
  return {
    ...named(section, /size (\d+), free list len (\d+), seg size (\d+)/, 'size', 'freeListLength', 'segmentSize'),
    inserts: classic.inserts ?? merged[0] ?? null,
    mergedRecords: classic.mergedRecords ?? sum(merged),
    merges: figure(section, /, (\d+) merges/),
  };
}

export function parseAdaptiveHash(section: string): AdaptiveHash {
  const partitions = [...section.matchAll(/^Hash table size (\d+),(?: used cells \d+,)? node heap has (\d+)/gm)];
  return {
    tableSize: sum(partitions.map((match) => Number(match[1]))),
    heapBuffers: sum(partitions.map((match) => Number(match[2]))),
    ...named(
      section,
      /^([\d.]+) hash searches\/s, ([\d.]+) non-hash/m,
      'hashSearchesPerSecond',
      'otherSearchesPerSecond',
    ),
  };
}
