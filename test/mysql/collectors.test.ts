import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { hasSemiSync, versionOf } from '../../lab/installation.ts';
import { Lab } from '../../lab/lab.ts';
import { startExporter, startInflux, startMysqldExporter } from '../../lab/monitors.ts';
import { causeDeadlock, causeForeignKeyError, holdLockWait } from '../../lab/trouble.ts';
import { PATIENT, run } from '../support/cli.ts';
import { describeEachVersion } from '../support/flavours.ts';
import { collectMetrics, collectPoints, scrape } from '../support/formats.ts';
import { write } from '../support/scratch.ts';

describeEachVersion((flavour) => {
  const isMariaDb = flavour === 'mariadb';
  const isSemiSync = hasSemiSync(flavour);
  let lab;
  let flags;
  let cluster;

  beforeAll(async () => {
    lab = new Lab();
    flags = [...lab.flags, '--status-source', 'file'];
    const semiSync = [
      isMariaDb ? '--query-cache-type=1' : '--plugin-load=semisync_master.so;semisync_slave.so',
      '--rpl-semi-sync-slave-enabled',
    ];
    cluster = await LabCluster.create(lab, {
      name: 'orders',
      flavour,
      gtid: !isMariaDb,
      size: 2,
      flags: isSemiSync ? [semiSync, semiSync] : [],
    });
    if (isSemiSync) await cluster.master.sql('SET GLOBAL rpl_semi_sync_master_enabled = 1');
    return () => lab.stop();
  });

  // Debian's mysqld_exporter predates the statements of MySQL 8.4.
  test.runIf(isMariaDb).each([0, 1])(
    "server %i has every series of Debian's mysqld_exporter, with equal static values",
    async (index) => {
      const server = cluster.servers[index];
      const peer = await startMysqldExporter(lab, server);
      const before = await scrape(`${peer.url}/metrics`);
      const ours = await collectMetrics(flags);
      const after = await scrape(`${peer.url}/metrics`);
      const compared = before.samples.filter(({ name }) =>
        /^mysql_(up$|global_|slave_status_|version_info)/.test(name),
      );
      expect(compared.length).toBeGreaterThan(800);
      for (const { name, labels, value } of compared) {
        const own = ours.value(name, { ...labels, server: server.id });
        expect(own, name).toBeDefined();
        // Our own reading moves these, and a few are back where they were by the peer's second one.
        const isMovedByUs = /threads_|memory_used|open_(files|tables)|tmp_space/.test(name) && name.includes('status');
        if (value === after.value(name, labels) && !isMovedByUs) expect(own, name).toBe(value);
      }
    },
  );

  test('reports roles, binary logs, semi-sync, the query cache and threads', async () => {
    const [position] = await cluster.master.sql('SHOW MASTER STATUS');
    const metrics = await collectMetrics(flags);
    const master = { server: cluster.master.id };
    expect(metrics.all('mha_server_role').map(({ labels }) => labels.role)).toEqual(['master', 'replica']);
    expect(metrics.value('mysql_binlog_position_bytes', master)).toBe(Number(position.Position));
    expect(metrics.value('mysql_global_status_rpl_semi_sync_master_clients', master)).toBe(isSemiSync ? 1 : undefined);
    if (isMariaDb) expect(metrics.value('mysql_global_status_qcache_free_memory', master)).toBeGreaterThan(0);
    expect(metrics.all('mysql_global_variables_max_join_size', master)[0].raw).toBe('18446744073709551615');
    expect(
      metrics.value('mysql_info_schema_processlist_threads', {
        ...master,
        command: isMariaDb ? 'binlog_dump' : 'binlog_dump_gtid',
      }),
    ).toBe(1);
    const { fields } = await collectPoints(flags);
    expect(fields('mysql_users', { ...master, user: 'repl' })).toEqual({ connections: '1i' });
    expect(fields('mysql_process_list', master)).toMatchObject({
      threads_replication_master: '1i',
      threads_waiting_for_lock: '0i',
    });
    expect(fields('mysql_process_list', { server: cluster.replicas[0].id }).threads_executing).toBe('0i');
  });

  test('reports lock waits and the times of the last deadlock and foreign key error', async () => {
    const start = Math.floor(Date.now() / 1000);
    await causeDeadlock(cluster.master);
    await causeForeignKeyError(cluster.master);
    const wait = await holdLockWait(cluster.master);
    const metrics = await collectMetrics(flags, { env: { TZ: 'Asia/Kathmandu' } });
    await wait.release();
    const figure = (name) => metrics.value(`mysql_engine_innodb_${name}`, { server: cluster.master.id });
    expect(figure('lock_waits')).toBe(1);
    expect(figure('active_transactions')).toBe(2);
    expect(figure('buffer_pool_pages')).toBeGreaterThan(500);
    // The report of MySQL 9 has no section on foreign keys.
    const reportsForeignKeys = isMariaDb || versionOf(flavour).number < 9_06_00;
    for (const event of ['deadlock', ...(reportsForeignKeys ? ['foreign_key_error'] : [])]) {
      expect(figure(`last_${event}_timestamp_seconds`)).toBeGreaterThanOrEqual(start - 1);
      expect(figure(`last_${event}_timestamp_seconds`)).toBeLessThanOrEqual(Date.now() / 1000);
    }
  });

  test('reads heartbeat lag and insecure accounts only when asked', async () => {
    await cluster.master.sql(`CREATE DATABASE heartbeat; CREATE USER IF NOT EXISTS peer IDENTIFIED BY 'peer';
    CREATE TABLE heartbeat.heartbeat (ts VARCHAR(26), server_id INT PRIMARY KEY);
    INSERT INTO heartbeat.heartbeat VALUES (DATE_FORMAT(NOW(6) - INTERVAL 1 HOUR, '%Y-%m-%dT%H:%i:%s.%f'), 1);
    CREATE USER ''@'localhost'; CREATE USER gone@'%' ACCOUNT LOCK`);
    // Sent together with them, MySQL 8.0.31 would log the statement before it a second time.
    await cluster.master.sql('CREATE ROLE reader');
    expect((await collectMetrics(flags)).all('mysql_insecure_accounts')).toEqual([]);
    const metrics = await collectMetrics([...flags, '--collectors', 'heartbeat,accounts']);
    const master = { server: cluster.master.id };
    expect(Math.floor(metrics.value('mysql_heartbeat_lag_seconds', { ...master, server_id: '1' }) / 600)).toBe(6);
    const counts = Object.fromEntries(
      metrics.all('mysql_insecure_accounts', master).map(({ labels, value }) => [labels.kind, value]),
    );
    expect(counts).toMatchObject({ anonymous: 1, any_host: 3, root_from_anywhere: 0 });
    expect(metrics.all('mha_manager_up')).toEqual([]);
  });

  test('a missing privilege fails its sources alone, and the GRANT in the message mends them', async () => {
    const [replica] = cluster.replicas;
    await replica.sql("SET sql_log_bin = 0; CREATE USER bare IDENTIFIED BY 'a?b#c;d'");
    const file = write(
      join(lab.root, 'bare.cnf'),
      '[mysqld]\nskip-name-resolve\n[client]\nuser = bare\npassword = "a?b#c;d"\n',
    );
    const read = () => collectMetrics([...flags, '--defaults-file', file]);
    const failed = (metrics) =>
      metrics.all('mysql_exporter_collector_success', { server: replica.id }).filter(({ value }) => value === 0);
    const first = await read();
    expect(first.value('mysql_down_reason', { server: cluster.master.id, reason: 'access_denied' })).toBe(1);
    expect(first.value('mysql_global_status_uptime', { server: replica.id })).toBeDefined();
    expect(failed(first).map(({ labels }) => labels.collector)).toEqual(
      expect.arrayContaining([
        'collect.slave_status',
        'collect.binlog_size',
        'collect.info_schema.processlist',
        'collect.engine_innodb_status',
      ]),
    );
    await replica.sql(`SET sql_log_bin = 0; ${first.stderr.match(/GRANT [^;]*;/g).join(' ')}`);
    expect(failed(await read())).toEqual([]);
  });

  test('gives a series for each named connection, and no lag where the server has none to give', async () => {
    const [replica] = cluster.replicas;
    const [before, after] = isMariaDb ? ["'side'", ''] : ['', "FOR CHANNEL 'side'"];
    await replica.sql(`CHANGE MASTER ${before} TO MASTER_HOST = '127.0.0.1', MASTER_PORT = 1, MASTER_USER = 'repl' ${after};
    START SLAVE ${before} ${isMariaDb ? '' : 'IO_THREAD'} ${after}`);
    const metrics = await collectMetrics(flags);
    const byConnection = (name) =>
      Object.fromEntries(
        metrics.all(name).map(({ labels, value }) => [labels.connection_name + labels.channel_name, value]),
      );
    expect(byConnection('mysql_slave_status_slave_io_running')).toEqual({ '': 1, side: 0 });
    expect(Object.keys(byConnection('mysql_slave_status_seconds_behind_master'))).toEqual(['']);
  });

  test('no text of a running statement reaches an output', async () => {
    const wait = await holdLockWait(cluster.master, 'private words');
    const outputs = [];
    for (const format of ['influx', 'prometheus', 'json'])
      outputs.push((await run(['collect', '--format', format, ...PATIENT, ...flags])).stdout);
    await wait.release();
    for (const output of outputs)
      expect([output.includes('updating'), /private.words|shop.stock/.test(output)]).toEqual([true, false]);
  });

  test('a kept connection sees a change of any semi-sync or GTID variable at once', async () => {
    const [replica] = cluster.replicas;
    const { url } = await startExporter(lab, [...flags, ...PATIENT]);
    const changes = {
      ...(isSemiSync && { rpl_semi_sync_slave_enabled: 0, rpl_semi_sync_slave_trace_level: 16 }),
      [isMariaDb ? 'gtid_strict_mode' : 'gtid_executed_compression_period']: 1,
    };
    await scrape(`${url}/metrics`);
    for (const [name, value] of Object.entries(changes)) await replica.sql(`SET GLOBAL ${name} = ${value}`);
    const metrics = await scrape(`${url}/metrics`);
    for (const [name, value] of Object.entries(changes))
      expect(metrics.value(`mysql_global_variables_${name}`, { server: replica.id }), name).toBe(value);
    if (flavour === 'mysql9')
      expect(metrics.value('mysql_global_variables_rpl_semi_sync_replica_enabled', { server: replica.id })).toBe(0);
  });

  test.runIf(!isMariaDb)('every variable has its field, and a GTID set is whole or marked as cut', async () => {
    const [replica] = cluster.replicas;
    const purge = (from, count) => {
      const uuids = Array.from(
        { length: count },
        (_, n) => `${String(from + n).padStart(8, '0')}-0000-0000-0000-000000000000:1-5`,
      );
      return replica.sql(`SET GLOBAL gtid_purged = '+${uuids}'`);
    };
    await purge(1, 600);
    const { fields } = await collectPoints(flags);
    const own = { ...fields('mysql', { server: replica.id }), ...fields('mysql_variables', { server: replica.id }) };
    const shown = (await replica.sql('SHOW GLOBAL STATUS; SHOW GLOBAL VARIABLES')).flat();
    const names = shown.filter(({ Value }) => Value).map((row) => row.Variable_name.toLowerCase().replace(/\W/g, '_'));
    expect(names.filter((name) => !(name in own))).toEqual([]);
    if (flavour === 'mysql9') expect(own.rpl_semi_sync_source_wait_point).toBe('"AFTER_SYNC"');
    const [sets] = await replica.sql('SELECT @@global.gtid_executed AS executed, @@global.gtid_purged AS purged');
    const quoted = (set) => `"${set.replaceAll('\n', ' ')}"`;
    expect([own.gtid_executed, own.gtid_purged]).toEqual([quoted(sets.executed), quoted(sets.purged)]);

    await purge(601, 1400);
    const [cut, influx] = await Promise.all([collectPoints(flags), startInflux(lab)]);
    expect(cut.fields('mysql_variables', { server: replica.id }).gtid_executed).toMatch(/:1-5,\.\.\.\(cut\)"$/);
    await influx.write(cut.stdout);
  });
});
