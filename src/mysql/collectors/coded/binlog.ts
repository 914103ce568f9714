import { fields, integer, text } from '../../../encoding/influx-fields.ts';
import { gauge } from '../../../encoding/model.ts';
import { toRows } from '../../dialect/rows.ts';
import { isMysqlSince } from '../../dialect/version.ts';
import { binlogStatusGrant } from '../../session/privileges.ts';
import type { Session } from '../../session/session.ts';
import type { Collector, ServerRead } from '../collector.ts';
import { globalVariables } from './global-variables.ts';

export interface BinlogPosition {
  readonly file: string;
  readonly position: string;
  readonly doDatabases: string;
  readonly ignoreDatabases: string;
  /** MySQL only. */
  readonly executedGtidSet: string;
}

export interface BinaryLogs {
  readonly file: string;
  readonly position: string;
  readonly fileCount: number;
  readonly sizeBytes: string;
}

interface ClosedFiles {
  readonly currentFile: string;
  readonly count: number;
  readonly bytes: bigint;
}

/** SHOW BINARY LOGS opens every file. Between rotations only a purge changes what it says of the closed ones. */
const CACHE_MS = 60_000;

/** Null when binary logging is off. */
export const binlogPosition: ServerRead<BinlogPosition | null> = {
  async read({ session, read }) {
    if (!(await read(globalVariables)).isOn('log_bin')) return null;
    const spellings = ['SHOW MASTER STATUS', 'SHOW BINARY LOG STATUS'];
    const [row] = toRows(
      await session.firstSupported(isMysqlSince(session.version, 8_02_00) ? spellings.reverse() : spellings),
    );
    if (!row?.file) return null;
    return {
      file: row.file,
      position: /^\d+$/.exec(row.position ?? '')?.[0] ?? '0',
      doDatabases: row.binlog_do_db ?? '',
      ignoreDatabases: row.binlog_ignore_db ?? '',
      executedGtidSet: row.executed_gtid_set ?? '',
    };
  },
};

export function binlogFileNumber(file: string): number | undefined {
  const digits = file.slice(file.lastIndexOf('.') + 1);
  return /^\d+$/.test(digits) ? Number(digits) : undefined;
}

async function readClosedFiles(session: Session, currentFile: string): Promise<ClosedFiles> {
  const known = session.recall<ClosedFiles>('binary logs', CACHE_MS);
  if (known?.currentFile === currentFile) return known;
  const files = await session.rows('SHOW BINARY LOGS', undefined, session.expiryOf('binary logs', CACHE_MS));
  const closed = files.filter((row) => row.log_name !== currentFile);
  const bytes = closed.reduce((sum, row) => sum + BigInt(row.file_size ?? 0), 0n);
  return session.remember('binary logs', { currentFile, count: closed.length, bytes });
}

const SIZE = gauge('mysql_binlog_size_bytes', 'Size of all binary logs.');
const FILES = gauge('mysql_binlog_files', 'Number of binary logs.');
const FILE_NUMBER = gauge('mysql_binlog_file_number', 'Number in the name of the current binary log.');
const POSITION = gauge('mysql_binlog_position_bytes', 'Position in the current binary log.');

export const binlog: Collector<BinaryLogs | null> = {
  name: 'binlog_size',
  aliases: ['binlog', 'binary_logs'],
  description: 'Binary logs and the current position; nothing while log_bin is off',
  isDefault: true,
  batch: 'statistics',
  grants: (version) => [binlogStatusGrant(version)],
  metrics: [SIZE, FILES, FILE_NUMBER, POSITION],
  measurements: { mysql: '`binary_size_bytes`, `binary_files_count`, `binary_file`, `binary_position`.' },

  async read({ session, read }) {
    const current = await read(binlogPosition);
    if (!current) return null;
    const { file, position } = current;
    const closed = await readClosedFiles(session, file);
    return { file, position, fileCount: closed.count + 1, sizeBytes: String(closed.bytes + BigInt(position)) };
  },

  samples(logs, sink) {
    if (!logs) return;
    sink.add(SIZE, logs.sizeBytes);
    sink.add(FILES, logs.fileCount);
    sink.add(FILE_NUMBER, binlogFileNumber(logs.file));
    sink.add(POSITION, logs.position);
  },

  points(logs, sink) {
    sink.add(
      'mysql',
      fields({
        binary_size_bytes: integer(logs?.sizeBytes),
        binary_files_count: integer(logs?.fileCount),
        binary_file: text(logs?.file),
        binary_position: integer(logs?.position),
      }),
    );
  },
};
