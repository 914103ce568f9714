import { float, integer, text } from '../../encoding/influx-fields.ts';
import { type FieldValue, gauge, untyped } from '../../encoding/model.ts';
import { byName, toSampleValue } from '../../encoding/server-values.ts';
import { type Row, toRows } from '../connection.ts';
import { plainName } from '../named-values.ts';
import { replicaStatusGrant } from '../privileges.ts';
import type { Source } from '../source.ts';
import { isMysqlSince, type ServerVersion } from '../version.ts';
import { inClassicWords } from '../vocabulary.ts';

export interface Channel {
  /** Empty for the default channel. */
  readonly name: string;
  readonly sourceHost: string;
  readonly sourcePort: number;
  readonly ioRunning: boolean;
  readonly sqlRunning: boolean;
  /** Null when the server cannot tell, which is not the same as none. */
  readonly lagSeconds: number | null;
  /** The deliberate part of the lag. */
  readonly delaySeconds: number;
  /** Every column, in lower case and master/slave words. */
  readonly columns: Row;
}

/** The error text of the SQL thread quotes the failed statement. */
const HOLDS_QUERY_TEXT = new Set(['last_error', 'last_sql_error']);
const INTEGER_COLUMN =
  /(_port|_retry|_log_pos|_errno|_counter|_space|_server_id|_delay|_count|_groups|_size|_entries|_heartbeats|_transactions|_diff|_tried)$|^(seconds_behind_master|auto_position|get_master_public_key)$/;
const GTID_COLUMNS = ['gtid_io_pos', 'gtid_slave_pos'];
const LABELS = ['master_host', 'master_uuid', 'channel_name', 'connection_name'];

const classicColumn = byName((column) => inClassicWords(plainName(column)));
const metricFor = byName((column) => untyped(`mysql_slave_status_${column}`, 'From SHOW SLAVE STATUS.'));
const gtidMetricFor = byName((column) => gauge(`mysql_slave_status_${column}`, 'Sequence number of a MariaDB GTID.'));

/** The server's own names for the columns that MySQL 8.4 has in source and replica words alone. */
const newNames = new WeakMap<Channel, readonly string[]>();

function spellings(version: ServerVersion): string[] {
  const classic = 'SHOW SLAVE STATUS';
  if (version.isMariaDb) return ['SHOW ALL SLAVES STATUS', classic];
  return isMysqlSince(version, 8_00_22) ? ['SHOW REPLICA STATUS', classic] : [classic, 'SHOW REPLICA STATUS'];
}

export function toChannel(columns: Row): Channel {
  const lag = toSampleValue(columns.seconds_behind_master);
  const channel = {
    name: columns.channel_name ?? columns.connection_name ?? '',
    sourceHost: columns.master_host ?? '',
    sourcePort: Number(columns.master_port),
    ioRunning: columns.slave_io_running === 'Yes',
    sqlRunning: columns.slave_sql_running === 'Yes',
    lagSeconds: lag === undefined ? null : Number(lag),
    delaySeconds: Number(columns.sql_delay ?? 0),
    columns,
  };
  const toJSON = (): object => ({ ...channel, columns: Object.fromEntries(exportedColumns(channel)) });
  return Object.defineProperty({ ...channel }, 'toJSON', { value: toJSON });
}

function exportedColumns({ columns }: Channel): [string, string | null][] {
  return Object.entries(columns).filter(([column]) => !HOLDS_QUERY_TEXT.has(column));
}

/** It has received more than it has applied. */
export function hasBacklog({ columns }: Channel): boolean {
  return (
    columns.master_log_file !== columns.relay_master_log_file ||
    columns.read_master_log_pos !== columns.exec_master_log_pos
  );
}

/** Lag beyond any deliberate delay. */
export function excessLag({ lagSeconds, delaySeconds }: Channel): number | null {
  return lagSeconds === null ? null : Math.max(0, lagSeconds - delaySeconds);
}

function toField(column: string, value: string | null): FieldValue | undefined {
  if (column === 'slave_heartbeat_period') return float(value);
  return INTEGER_COLUMN.test(column) ? integer(value) : text(value || null);
}

export const replicaStatus: Source<readonly Channel[]> = {
  name: 'slave_status',
  aliases: ['replica_status', 'replication'],
  description: 'Replica status of every channel',
  isDefault: true,
  grants: (version) => [replicaStatusGrant(version)],
  metrics: [
    untyped(
      'mysql_slave_status_<column>',
      'A numeric or yes/no column, in master/slave words, and from MySQL 8.4 on in source/replica words too. Absent if NULL.',
      ...LABELS,
    ),
    ...GTID_COLUMNS.map((column) => ({ ...gtidMetricFor(column), labels: [...LABELS, 'domain_id', 'server_id'] })),
  ],
  measurements: { mysql: '`slave_<column>` in master/slave words, one point for each `channel` tag.' },

  async read({ session }) {
    const table = await session.firstSupported(spellings(session.version));
    const channels = toRows(table, classicColumn).map(toChannel);
    if (isMysqlSince(session.version, 8_04_00)) {
      const renamed = table.columns.map(plainName).filter((name) => name !== classicColumn(name));
      for (const channel of channels) newNames.set(channel, renamed);
    }
    return channels;
  },

  samples(channels, sink) {
    for (const channel of channels) {
      const { columns } = channel;
      const labels = Object.fromEntries(LABELS.map((name) => [name, columns[name] ?? '']));
      for (const column in columns) sink.add(metricFor(column), toSampleValue(columns[column]), labels);
      for (const name of newNames.get(channel) ?? [])
        sink.add(metricFor(name), toSampleValue(columns[classicColumn(name)]), labels);
      for (const column of GTID_COLUMNS) {
        for (const gtid of columns[column]?.split(',') ?? []) {
          const [, domain_id, server_id = '', sequence] = /^(\d+)-(\d+)-(\d+)$/.exec(gtid.trim()) ?? [];
          if (domain_id) sink.add(gtidMetricFor(column), sequence, { ...labels, domain_id, server_id });
        }
      }
    }
  },

  points(channels, sink) {
    for (const channel of channels) {
      const fields = exportedColumns(channel).map(
        ([column, value]) => [`slave_${column}`, toField(column, value)] as const,
      );
      sink.add('mysql', fields, { channel: channel.name || 'default' });
    }
  },
};
