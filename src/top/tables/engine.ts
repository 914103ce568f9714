import { rateTable } from './rates.ts';
import { BYTES, COUNTER, HIDDEN, innodbTable, PERCENT, type Table, TIME } from './table.ts';

export const BUFFER_TABLES: readonly Table[] = [
  rateTable({ id: 'buffer_pool', title: 'Buffer pool', needsCounters: true }, (r) => r.bufferPool, [
    ['buf_pool_size', 'Pages', (p) => p.pagesTotal],
    ['buf_free', 'Free', (p) => p.pagesFree],
    ['pages_total', 'Data', (p) => p.pagesData],
    ['pages_modified', 'Dirty', (p) => p.pagesDirty],
    [
      'buf_pool_hit_rate',
      'Hit rate',
      (p) =>
        p.ratio(
          (_, c) => Number(c.buffer_pool_read_requests) - Number(c.buffer_pool_reads),
          (_, c) => c.buffer_pool_read_requests,
          p.hitRate,
        ),
      PERCENT,
    ],
    // Later versions of MySQL report 0 here.
    ['total_mem_alloc', 'Memory', (p) => p.memoryBytes || null, BYTES],
    ['dict_mem_alloc', 'Dictionary', (p) => p.dictionaryBytes, { ...BYTES, ...HIDDEN }],
  ]),
  rateTable({ id: 'page_statistics', title: 'Pages' }, (r) => r.bufferPool, [
    ['pages_read', 'Read', (p) => p.pagesRead, COUNTER],
    ['pages_written', 'Written', (p) => p.pagesWritten, COUNTER],
    ['pages_created', 'Created', (p) => p.pagesCreated, COUNTER],
    ['page_reads_sec', 'Reads/s', (p) => p.perSecond((at) => at.pagesRead, p.readsPerSecond)],
    ['page_writes_sec', 'Writes/s', (p) => p.perSecond((at) => at.pagesWritten, p.writesPerSecond)],
    ['page_creates_sec', 'Creates/s', (p) => p.perSecond((at) => at.pagesCreated, p.createsPerSecond)],
  ]),
  innodbTable({ id: 'insert_buffers', title: 'Insert buffer' }, (r) => [r.insertBuffer], [
    ['inserts', 'Inserts', (b) => b.inserts, COUNTER],
    ['merged_recs', 'Merged', (b) => b.mergedRecords, COUNTER],
    ['merges', 'Merges', (b) => b.merges, COUNTER],
    ['size', 'Size', (b) => b.size],
    ['free_list_len', 'Free list', (b) => b.freeListLength],
    ['seg_size', 'Segment', (b) => b.segmentSize],
  ]),
  rateTable({ id: 'adaptive_hash_index', title: 'Adaptive hash index', needsCounters: true }, (r) => r.adaptiveHash, [
    ['hash_table_size', 'Size', (h) => h.tableSize],
    ['bufs_in_node_heap', 'Buffers', (h) => h.heapBuffers],
    ['hash_searches_s', 'Hash/s', (h) => h.perSecond((_, c) => c.adaptive_hash_searches, h.hashSearchesPerSecond)],
    [
      'non_hash_searches_s',
      'Non-hash/s',
      (h) => h.perSecond((_, c) => c.adaptive_hash_searches_btree, h.otherSearchesPerSecond),
    ],
  ]),
];

export const IO_TABLES: readonly Table[] = [
  rateTable({ id: 'file_io_misc', title: 'File I/O', needsCounters: true }, (r) => r.fileIo, [
    ['os_file_reads', 'Reads', (f) => f.reads, COUNTER],
    ['os_file_writes', 'Writes', (f) => f.writes, COUNTER],
    ['os_fsyncs', 'Fsyncs', (f) => f.fsyncs, COUNTER],
    ['reads_s', 'Reads/s', (f) => f.perSecond((at) => at.reads, f.readsPerSecond)],
    ['writes_s', 'Writes/s', (f) => f.perSecond((at) => at.writes, f.writesPerSecond)],
    ['fsyncs_s', 'Fsyncs/s', (f) => f.perSecond((at) => at.fsyncs, f.fsyncsPerSecond)],
    [
      'avg_bytes_s',
      'Per read',
      (f) =>
        f.ratio(
          (_, c) => c.buffer_data_reads,
          (at) => at.reads,
          f.bytesPerRead,
        ),
      BYTES,
    ],
  ]),
  innodbTable({ id: 'pending_io', title: 'Pending I/O' }, (r) => [r.fileIo], [
    ['p_normal_aio_reads', 'Async rd', (f) => f.pendingAioReads],
    ['p_aio_writes', 'Async wr', (f) => f.pendingAioWrites],
    ['p_ibuf_aio_reads', 'Ibuf rd', (f) => f.pendingIbufReads],
    ['p_flushes', 'Flushes', (f) => f.pendingFlushes],
    ['p_preads', 'Reads', (f) => f.pendingReads],
    ['p_pwrites', 'Writes', (f) => f.pendingWrites],
  ]),
  rateTable({ id: 'log_statistics', title: 'Redo log' }, (r) => r.log, [
    ['log_seq_no', 'Sequence', (l) => l.sequenceNumber, COUNTER],
    ['log_flushed_to', 'Flushed to', (l) => l.flushedUpTo, COUNTER],
    ['last_chkp', 'Checkpoint', (l) => l.lastCheckpoint, COUNTER],
    ['checkpoint_age', 'Age', (l) => l.checkpointAge, BYTES],
    ['log_ios_s', 'I/Os per s', (l) => l.perSecond((at) => at.ios, l.iosPerSecond)],
  ]),
  innodbTable({ id: 'io_threads', title: 'I/O threads' }, (r) => r.fileIo?.threads, [
    ['thread', 'Thread', (t) => t.number],
    ['thread_purpose', 'Purpose', (t) => t.purpose],
    ['thread_status', 'State', (t) => t.state],
  ]),
];

export const ROW_TABLES: readonly Table[] = [
  rateTable({ id: 'row_operations', title: 'Row operations' }, (r) => r.rowOperations, [
    ['num_inserts', 'Ins', (o) => o.inserted, COUNTER],
    ['num_updates', 'Upd', (o) => o.updated, COUNTER],
    ['num_reads', 'Read', (o) => o.read, COUNTER],
    ['num_deletes', 'Del', (o) => o.deleted, COUNTER],
    ['num_inserts_sec', 'Ins/s', (o) => o.perSecond((at) => at.inserted, o.insertsPerSecond)],
    ['num_updates_sec', 'Upd/s', (o) => o.perSecond((at) => at.updated, o.updatesPerSecond)],
    ['num_reads_sec', 'Read/s', (o) => o.perSecond((at) => at.read, o.readsPerSecond)],
    ['num_deletes_sec', 'Del/s', (o) => o.perSecond((at) => at.deleted, o.deletesPerSecond)],
  ]),
  innodbTable({ id: 'row_operation_misc', title: 'Queries in InnoDB' }, (r) => [r.rowOperations], [
    ['queries_in_queue', 'Queued', (o) => o.queriesQueued],
    ['queries_inside', 'Inside', (o) => o.queriesInside],
    ['read_views_open', 'Read views', (o) => o.readViews],
    ['main_thread_state', 'Main thread', (o) => o.mainThreadState],
  ]),
  innodbTable({ id: 'semaphores', title: 'Semaphores' }, (r) => [r.semaphores], [
    ['waiting', 'Waiting', (s) => s.waits.length],
    ['reservation_count', 'Reserved', (s) => s.reservationCount, COUNTER],
    ['signal_count', 'Signals', (s) => s.signalCount, COUNTER],
    ['mutex_os_waits', 'Mutex waits', (s) => s.mutex.osWaits, COUNTER],
    ['rw_shared_os_waits', 'S waits', (s) => s.rwShared.osWaits, COUNTER],
    ['rw_excl_os_waits', 'X waits', (s) => s.rwExclusive.osWaits, COUNTER],
    ['mutex_spin_waits', 'Mutex spins', (s) => s.mutex.spins, { ...COUNTER, ...HIDDEN }],
    ['rw_shared_spins', 'S spins', (s) => s.rwShared.spins, { ...COUNTER, ...HIDDEN }],
    ['rw_excl_spins', 'X spins', (s) => s.rwExclusive.spins, { ...COUNTER, ...HIDDEN }],
  ]),
  innodbTable(
    { id: 'wait_array', title: 'Semaphore waits', sort: '-time', colours: [{ when: 'time > 10', colour: 'red' }] },
    (r) => r.semaphores?.waits,
    [
      ['thread', 'Thread', (w) => w.thread],
      ['time', 'Time', (w) => w.seconds, TIME],
      ['request_type', 'Kind', (w) => w.kind],
      ['waited_at', 'At', (w) => `${w.file}:${w.line}`],
      ['writer_thread', 'Holder', (w) => w.holderThread],
      ['created_in', 'Created in', (w) => w.createdIn],
    ],
  ),
];
