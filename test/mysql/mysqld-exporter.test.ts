import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { versionOf } from '../../lab/installation.ts';
import { Lab } from '../../lab/lab.ts';
import { startRecentMysqldExporter } from '../../lab/monitors.ts';
import { waitFor } from '../../lab/processes.ts';
import { DEFINITIONS } from '../../src/mysql/collectors/declared/builtin/index.ts';
import { describeEachFlavour, requireRecentMysqldExporter } from '../support/flavours.ts';
import { collectMetrics, collectPoints, scrape } from '../support/formats.ts';
import { testLab, write } from '../support/scratch.ts';
import { pairs, startScriptedMysql, table } from '../support/scripted-mysql.ts';

const NAMES = [...DEFINITIONS.map(({ name }) => name), 'slave_status'];
const SHOP = `CREATE DATABASE shop; USE shop;
  CREATE TABLE orders (id TINYINT AUTO_INCREMENT PRIMARY KEY, note VARCHAR(40), KEY (note)) AUTO_INCREMENT = 120;
  CREATE TABLE Orders (id BIGINT UNSIGNED AUTO_INCREMENT PRIMARY KEY) ROW_FORMAT = COMPRESSED;
  CREATE TABLE \`odd, "name"\` (id MEDIUMINT UNSIGNED AUTO_INCREMENT PRIMARY KEY) ENGINE = MyISAM;
  CREATE VIEW recent AS SELECT id FROM orders; CREATE DATABASE other; CREATE TABLE other.plain (id INT)`;
const TRAFFIC = [
  'USE shop',
  "INSERT INTO orders (note) VALUES ('card-4111'), ('card-4222')",
  "SELECT * FROM orders WHERE note = 'card-4111' OR id = 4333",
];
/** Our own connection, or the server by itself, can move these and move them back between two scrapes. */
const UNSTEADY =
  /memory_events_used|sys_current_|concurrent_conn|innodb_metrics_(?!.*_total$)|os_pending|slave_status_seconds_behind/;

const typesIn = (text) =>
  Object.fromEntries([...text.matchAll(/^# TYPE (\S+) (\S+)$/gm)].map((match) => match.slice(1)));
/** By name and labels. To Prometheus an empty label is none. */
const seriesOf = (samples) =>
  new Map(
    samples.map(({ name, labels: { server, mha_cluster, ...labels }, value }) => {
      const pairs = Object.entries(labels).filter(([, text]) => text !== '');
      return [name + JSON.stringify(pairs.sort()), value];
    }),
  );

describeEachFlavour((flavour) => {
  const isMariaDb = flavour === 'mariadb';
  const version = { ...versionOf(flavour), isMariaDb };
  let lab;
  let cluster;
  let flags;
  const only = (...names) => [...flags, '--collectors', names.join()];

  beforeAll(async () => {
    lab = new Lab();
    const settings = [
      '--performance-schema=ON',
      '--innodb-monitor-enable=module_buffer_page',
      '--innodb-stats-auto-recalc=0',
      ...(isMariaDb ? ['--userstat'] : ['--loose-information-schema-stats-expiry=0', '--default-time-zone=+00:00']),
      '--performance-schema-digests-size=1000',
    ];
    cluster = await LabCluster.create(lab, {
      name: 'orders',
      flavour,
      gtid: !isMariaDb,
      size: 2,
      flags: [settings, settings],
    });
    // Only what the definitions ask for. On MySQL, which has no userstat, that is no right to read the data.
    const grants = DEFINITIONS.flatMap(({ grants = [] }) => (Array.isArray(grants) ? grants : grants(version)))
      .concat(isMariaDb ? 'SLAVE MONITOR ON *.*' : 'REPLICATION CLIENT ON *.*')
      .filter((grant) => isMariaDb || grant !== 'SELECT ON *.*');
    await cluster.master.sql(`CREATE USER monitor IDENTIFIED BY 'monitor' WITH MAX_USER_CONNECTIONS 10;
      ${grants.map((grant) => `GRANT ${grant} TO monitor;`).join('')} ${SHOP}`);
    // One by one, since MariaDB makes a single digest of statements that are sent together.
    const client = await cluster.master.connect();
    for (const statement of TRAFFIC) await client.query(statement);
    await client.end();
    await cluster.replicas[0].catchUpWith(cluster.master);
    const login = write(join(lab.root, 'monitor.cnf'), '[client]\nuser=monitor\npassword=monitor\n', 0o600);
    flags = [...lab.flags, '--defaults-file', login];
    return () => lab.stop();
  });

  test("gives every series of Debian unstable's mysqld_exporter, with its labels, type and static value", async (context) => {
    requireRecentMysqldExporter(context);
    const chosen = [...NAMES.map((name) => `--collect.${name}`), '--collect.mysql.user.privileges'];
    const peerFlags = [...chosen, '--no-collect.global_status', '--no-collect.global_variables'];
    const peers = await Promise.all(cluster.servers.map((server) => startRecentMysqldExporter(lab, server, peerFlags)));
    const scrapePeers = () => Promise.all(peers.map(({ url }) => scrape(`${url}/metrics`)));
    const before = await scrapePeers();
    const ours = await collectMetrics([...only(...NAMES), '--collect.mysql.user.privileges']);
    const after = await scrapePeers();
    expect(ours.stderr).toBe('');
    expect(ours.all('mysql_exporter_collector_success').filter(({ value }) => value !== 1)).toEqual([]);

    const ourTypes = typesIn(ours.stdout);
    const compared = new Set();
    const differences = [];
    for (const [index, { id }] of cluster.servers.entries()) {
      const own = seriesOf(ours.samples.filter(({ labels }) => labels.server === id));
      const later = seriesOf(after[index].samples);
      for (const [series, value] of seriesOf(before[index].samples)) {
        if (!/^mysql_(?!exporter_)/.test(series) || !later.has(series)) continue;
        const isStatic = value === later.get(series) && !UNSTEADY.test(series.split('[')[0]);
        const isEqual = Math.abs(own.get(series) - value) <= Math.abs(value) * 1e-14;
        if (!own.has(series) || (isStatic && !isEqual)) differences.push(`${series} ${value}, not ${own.get(series)}`);
      }
      for (const [name, type] of Object.entries(typesIn(before[index].text))) {
        if (!/^mysql_(?!exporter_)/.test(name)) continue;
        compared.add(name);
        if (ourTypes[name] !== type) differences.push(`${name} ${type}, not ${ourTypes[name]}`);
      }
    }
    expect(differences.slice(0, 30)).toEqual([]);

    // A collector of the peer that failed would otherwise pass.
    const everywhere = `auto_increment_column_max table_size innodb_cmp_ innodb_cmpmem_ innodb_metrics_buffer_page_read
      tablespace_space_info slave_hosts_info mysql_mysql_select_priv events_statements_latency events_statements_sum_total
      events_waits_ file_events_ file_instances_ index_io_waits_ table_io_waits_ sql_lock_waits_ memory_events_`;
    const expected = [
      ...everywhere.split(/\s+/),
      ...(isMariaDb ? ['user', 'client', 'table', 'schema'].map((kind) => `${kind}_statistics_`) : ['mysql_sys_']),
      ...(!isMariaDb && version.number >= 8_04_00 ? ['applying_transaction_', 'replica_io_running'] : []),
    ];
    expect(expected.filter((part) => ![...compared].some((name) => name.includes(part)))).toEqual([]);
  });

  test("writes Telegraf's measurements, and no literal of a statement", async () => {
    const { all, fields, stdout } = await collectPoints(only(...NAMES));
    const on = { server: cluster.master.id };
    const orders = { ...on, schema: 'shop', table: 'orders' };
    expect(fields('mysql_table_schema', orders)).toMatchObject({
      data_length: '16384',
      total_length: '32768',
      auto_increment_column: '122i',
      auto_increment_column_max: '127i',
      auto_increment_used_ratio: String(122 / 127),
    });
    expect(fields('mysql_table_schema_version', { ...orders, engine: 'InnoDB' })).toEqual({ table_version: '10' });
    expect(fields('mysql_innodb', on).lock_deadlocks).toBe('0i');
    expect(fields('mysql_perf_schema', { ...on, name: 'orders' }).table_io_waits_total_insert).toBe('2');
    expect(fields('mysql_perf_schema', { ...orders, perf_query: 'external_lock_waits_total' }).write).toMatch(/^[1-9]/);
    if (isMariaDb) expect(fields('mysql_user_stats', { ...on, user: 'root' }).rows_inserted).toMatch(/^[1-9]\d*i$/);
    const digests = all('mysql_perf_schema', on).filter(({ tags }) => /^SELECT .*`orders`/.test(tags.digest_text));
    expect(digests).toMatchObject([
      {
        tags: { digest_text: expect.stringMatching(/note`? = \? OR `?id`? = \?/i) },
        fields: { events_statements_total: '1' },
      },
    ]);
    expect(stdout.includes('card-4')).toBe(false);
  });

  test('sees tables and their counters with no right to read them', async () => {
    if (isMariaDb) await cluster.master.sql('REVOKE SELECT ON *.* FROM monitor');
    const { value } = await collectMetrics(only('info_schema.tables', 'auto_increment.columns'));
    const orders = { server: cluster.master.id, table: 'orders' };
    expect(value('mysql_info_schema_auto_increment_column', orders)).toBe(122);
    expect(value('mysql_info_schema_table_size', { ...orders, component: 'index_length' })).toBe(16_384);
  });

  test('takes the options of mysqld_exporter', async () => {
    const options = {
      'info_schema.tables.databases': "other,it's",
      'perf_schema.eventsstatements.limit': 2,
      'perf_schema.eventsstatements.digest_text_limit': 6,
      'perf_schema.file_instances.filter': 'plain\\.ibd$',
      'perf_schema.file_instances.remove_prefix': `${cluster.master.dataDir}/`,
      'perf_schema.memory_events.remove_prefix': 'memory/performance_',
      'info_schema.processlist.min_time': 9999,
    };
    const metrics = await collectMetrics([
      ...only(...new Set(Object.keys(options).map((flag) => flag.replace(/\.\w+$/, '')))),
      ...Object.entries(options).map(([flag, value]) => `--collect.${flag}=${value}`),
    ]);
    const labels = (name, label) => metrics.all(name, { server: cluster.master.id }).map((each) => each.labels[label]);
    expect(labels('mysql_info_schema_table_rows', 'table')).toEqual(['plain']);
    expect(labels('mysql_perf_schema_events_statements_total', 'digest_text').map(({ length }) => length)).toEqual([
      6, 6,
    ]);
    expect(labels('mysql_perf_schema_file_instances_total', 'file_name')).toEqual(Array(2).fill('other/plain.ibd'));
    expect(labels('mysql_perf_schema_memory_events_used_bytes', 'event_name').join()).toMatch(/(^|,)schema\//);
    expect(metrics.all('mysql_info_schema_processlist_threads')).toEqual([]);

    const exclusions = ['shop', 'other'].map(
      (name) => `--collect.perf_schema.eventsstatements.exclude_schemas=${name}`,
    );
    const without = await collectMetrics([...only('perf_schema.eventsstatements'), ...exclusions]);
    expect([without.stderr, without.all('mysql_perf_schema_events_statements_total', { schema: 'shop' })]).toEqual([
      '',
      [],
    ]);
  });

  test.runIf(!isMariaDb && version.number >= 8_00_02)(
    'an applier that is held up lags, and a stopped one has no lag',
    async () => {
      const [replica] = cluster.replicas;
      const lag = async () =>
        (await collectMetrics(only('perf_schema.replication_applier_status_by_worker'))).value(
          'mysql_perf_schema_applier_lag_seconds',
        );
      expect(await lag()).toBe(0);
      const holder = await replica.connect();
      await holder.query('LOCK TABLES other.plain READ');
      await cluster.master.sql('INSERT INTO other.plain VALUES (1)');
      await waitFor('the applier to wait', async () =>
        (await replica.sql('SHOW PROCESSLIST')).some(({ State }) => /metadata lock/.test(State)),
      );
      expect(await lag()).toSatisfy((seconds) => seconds > 0 && seconds < 600);
      await holder.end();
      await replica.sql('STOP SLAVE');
      expect(await lag()).toBeUndefined();
    },
  );
});

test('response times make a histogram where they are counted, and cost no error where they are not', async () => {
  const lab = testLab();
  const buckets = table(
    { time: '      0.000001', count: '2', total: '      0.500000' },
    { time: '      1.000000', count: '3', total: '      1.250000' },
    { time: 'TOO LONG', count: '1', total: 'TOO LONG' },
  );
  const asked = [];
  const start = (isOn) =>
    startScriptedMysql(lab, {
      version: '5.7.44-48',
      override(sql) {
        if (sql.includes('query_response_time_stats'))
          return isOn ? pairs({ query_response_time_stats: 'ON' }) : undefined;
        if (!sql.includes('query_response_time')) return undefined;
        asked.push(isOn);
        return sql.endsWith('_time') ? buckets : { errno: 1109, message: 'Unknown table' };
      },
    });
  const servers = await Promise.all([start(true), start(false)]);
  const login = write(join(lab.root, 'monitor.cnf'), '[client]\nuser=monitor\npassword=monitor\n', 0o600);
  const { samples, stderr } = await collectMetrics([
    ...servers.flatMap(({ id }) => ['--server', id]),
    ...['--defaults-file', login, '--collectors', 'info_schema.query_response_time'],
  ]);
  const prefix = 'mysql_info_schema_query_response_time_seconds_';
  const parts = samples.filter(({ name }) => name.startsWith(prefix));
  expect(parts.map(({ name, labels, value }) => [labels.le ?? name.slice(prefix.length), value])).toEqual([
    ['1e-06', 2],
    ['1', 5],
    ['+Inf', 6],
    ['sum', 1.75],
    ['count', 6],
  ]);
  expect([stderr, asked]).toEqual(['', [true, true, true]]);
  expect(servers[1].seen.statements.filter((sql) => sql.includes('query_response_time'))).toHaveLength(1);
});
