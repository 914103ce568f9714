import { counter as counterMetric, gauge as gaugeMetric, type Metric } from '../../../../encoding/model.ts';
import { plainName } from '../../../dialect/named-values.ts';
import { isMariaDbSince, isMysqlSince } from '../../../dialect/version.ts';
import type { CollectorDefinition, ResultRow, RowSample } from '../definition.ts';
import { COSTLY_AND_RARE, NO_SUCH_TABLE, named, PROCESS, since } from './parts.ts';

const PREFIX = 'mysql_info_schema_innodb_';
const { counter, gauge } = named(PREFIX);

export const innodbCmp: CollectorDefinition = {
  name: 'info_schema.innodb_cmp',
  description: 'Work on compressed InnoDB pages',
  isDefault: true,
  isCostly: false,
  grants: PROCESS,
  queries: [
    {
      statement: 'SELECT * FROM information_schema.innodb_cmp',
      absentOn: NO_SUCH_TABLE,
      labels: ['page_size'],
      values: [
        counter('compress_ops', 'cmp_compress_ops_total', 'Tries at compressing a page.'),
        counter('compress_ops_ok', 'cmp_compress_ops_ok_total', 'Tries after which the page fitted.'),
        counter('compress_time', 'cmp_compress_time_seconds_total', 'Time spent compressing.'),
        counter('uncompress_ops', 'cmp_uncompress_ops_total', 'Pages unpacked.'),
        counter('uncompress_time', 'cmp_uncompress_time_seconds_total', 'Time spent unpacking.'),
      ],
    },
  ],
};

export const innodbCmpMem: CollectorDefinition = {
  name: 'info_schema.innodb_cmpmem',
  description: 'Compressed pages in the buffer pool',
  isDefault: true,
  isCostly: false,
  grants: PROCESS,
  queries: [
    {
      statement: 'SELECT * FROM information_schema.innodb_cmpmem',
      absentOn: NO_SUCH_TABLE,
      labels: ['page_size', { name: 'buffer_pool', column: 'buffer_pool_instance' }],
      values: [
        counter('pages_used', 'cmpmem_pages_used_total', 'Blocks in use now. It can fall, despite its type.'),
        counter('pages_free', 'cmpmem_pages_free_total', 'Blocks free now. It can fall, despite its type.'),
        counter('relocation_ops', 'cmpmem_relocation_ops_total', 'Blocks moved.'),
        counter('relocation_time', 'cmpmem_relocation_time_seconds_total', 'RELOCATION_TIME over 1000.', {
          divideBy: 1000,
        }),
      ],
    },
  ],
};

const PAGE_IO: Readonly<Record<string, Metric>> = {
  read: counterMetric(`${PREFIX}metrics_buffer_page_read_total`, 'Pages read, by kind.', 'type'),
  written: counterMetric(`${PREFIX}metrics_buffer_page_written_total`, 'Pages written, by kind.', 'type'),
};
const POOL_PAGES = gaugeMetric(`${PREFIX}metrics_buffer_pool_pages`, 'Pages of the buffer pool, by state.', 'state');
const DIRTY_PAGES = gaugeMetric(`${PREFIX}metrics_buffer_pool_dirty_pages`, 'Changed pages not yet written.');
const ANY_COUNTER = counterMetric(`${PREFIX}metrics_<subsystem>_<name>_total`, 'An enabled counter of INNODB_METRICS.');
const ANY_GAUGE = gaugeMetric(`${PREFIX}metrics_<subsystem>_<name>`, 'Any other enabled row of INNODB_METRICS.');

function monitorSamples({ name, subsystem, type, count: value }: ResultRow): RowSample[] {
  const sample = (metric: Metric, labels = {}): RowSample[] => [{ ...metric, value, labels }];
  const [, direction = '', kind] = /^buffer_page_(read|written)_(.+)/.exec(name ?? '') ?? [];
  const pageIo = PAGE_IO[direction];
  if (subsystem === 'buffer_page_io') return pageIo ? sample(pageIo, { type: kind }) : [];
  const [, state] = /^buffer_pool_pages_(.+)/.exec(name ?? '') ?? [];
  // The total would double a sum over the states.
  if (state === 'total') return [];
  if (state) return state === 'dirty' ? sample(DIRTY_PAGES) : sample(POOL_PAGES, { state });
  const metric = /^(status_)?counter$/.test(type ?? '') && Number(value) >= 0 ? ANY_COUNTER : ANY_GAUGE;
  const ownPart = `${subsystem}_${name}`.replace(/\W/g, '_');
  return sample({ ...metric, name: metric.name.replace('<subsystem>_<name>', ownPart) });
}

export const innodbMetrics: CollectorDefinition = {
  name: 'info_schema.innodb_metrics',
  aliases: ['innodb_metrics'],
  description: 'The InnoDB monitors that innodb_monitor_enable has on',
  isDefault: false,
  isCostly: false,
  grants: PROCESS,
  queries: [
    {
      statement: ({ version }) =>
        `SELECT name, subsystem, type, count FROM information_schema.innodb_metrics
          WHERE ${isMariaDbSince(version, 10_05_00) ? 'enabled' : "status = 'enabled'"}`,
      absentOn: NO_SUCH_TABLE,
      rowMetrics: {
        reference: [...Object.values(PAGE_IO), POOL_PAGES, DIRTY_PAGES, ANY_COUNTER, ANY_GAUGE],
        samples: monitorSamples,
      },
      points: [
        {
          measurement: 'mysql_innodb',
          description: 'An integer for each enabled monitor, under its name in lower case.',
          rowFields: ({ name, count }) => [{ name: plainName(name ?? ''), type: 'integer', value: count ?? null }],
        },
      ],
    },
  ],
};

const TABLESPACE = { name: 'tablespace_name', column: 'name' };

export const innodbTablespaces: CollectorDefinition = {
  name: 'info_schema.innodb_tablespaces',
  description: 'Size on disk of each InnoDB tablespace, the largest first',
  ...COSTLY_AND_RARE,
  grants: PROCESS,
  queries: [
    {
      statement({ version }) {
        if (!since(version, 5_07_00, 10_02_02)) return undefined;
        const table = isMysqlSince(version, 8_00_03) ? 'innodb_tablespaces' : 'innodb_sys_tablespaces';
        const lacking = isMariaDbSince(version, 10_05_00) ? ", '' AS space_type" : '';
        return `SELECT spaces.*${lacking} FROM information_schema.${table} spaces ORDER BY file_size DESC, name`;
      },
      labels: [TABLESPACE],
      values: [
        gauge('space', 'tablespace_space_info', 'The id of the tablespace.', {
          labels: [
            TABLESPACE,
            ...['file_format', 'row_format', 'space_type'].map((name) => ({ name, ifNull: 'NONE' })),
          ],
        }),
        gauge('file_size', 'tablespace_file_size_bytes', 'Length of the file.'),
        gauge('allocated_size', 'tablespace_allocated_size_bytes', 'What the file takes on disk, without its holes.'),
      ],
    },
  ],
};
