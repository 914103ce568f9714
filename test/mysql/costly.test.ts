import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { beforeAll, expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { Lab } from '../../lab/lab.ts';
import { startExporter } from '../../lab/monitors.ts';
import { waitFor } from '../../lab/processes.ts';
import { MHA_ACCOUNT } from '../../lab/server.ts';
import { PATIENT, run } from '../support/cli.ts';
import { describeEachFlavour } from '../support/flavours.ts';
import { collectMetrics, collectPoints, scrape } from '../support/formats.ts';
import { write } from '../support/scratch.ts';

const SUCCESS = 'mysql_exporter_collector_success';
const CUT = 'mysql_exporter_collector_cut';
const JOBS = 'statement: SELECT queue, n FROM shop.jobs ORDER BY n DESC, labels: [queue], values: [n]';
const query = (name, body) => `${name}: {${body.replace(/statement: (.*?), (?=\w+:)/, 'statement: "$1", ')}}\n`;

describeEachFlavour((flavour) => {
  let lab;
  let cluster;
  const flagsFor = (text) => [
    ...lab.flags,
    '--status-source',
    'file',
    '--queries',
    write(join(lab.root, 'q.yml'), text),
  ];
  const on = (name, more = {}) => ({ server: cluster.master.id, collector: `collect.query.${name}`, ...more });
  const marked = async () =>
    (await cluster.master.sql('SHOW PROCESSLIST')).filter(({ Info }) => Info?.startsWith('/* mha-exporter'));

  beforeAll(async () => {
    lab = new Lab();
    cluster = await LabCluster.create(lab, { name: 'orders', flavour, gtid: flavour === 'mysql', size: 2 });
    await cluster.master.sql(`SET GLOBAL log_bin_trust_function_creators = 1; CREATE DATABASE shop;
      CREATE TABLE shop.jobs (queue VARCHAR(20), n BIGINT UNSIGNED);
      INSERT INTO shop.jobs VALUES ('a "b', 18446744073709551615), ('mail', 2), ('sms', 1)`);
    await cluster.replicas[0].catchUpWith(cluster.master);
    await cluster.master.sql(`SET sql_log_bin = 0;
      CREATE FUNCTION shop.wipe() RETURNS INT BEGIN DELETE FROM shop.jobs; RETURN 1; END`);
    return () => lab.stop();
  });

  test('queries run where they should, within their limits, and a fault costs one alone', async () => {
    const flags = flagsFor(
      query('writes', 'statement: SELECT shop.wipe() AS n, values: [n], runs_on: master') +
        query('slow', 'statement: SELECT SLEEP(600) AS n, values: [n], timeout: 1s, runs_on: master') +
        query('misnamed', 'statement: SELECT 1 AS m, values: [n]') +
        query('jobs', `${JOBS}, runs_on: master`) +
        query('few', `${JOBS}, runs_on: replicas, max_series: 2`) +
        query('absent', 'statement: SELECT n FROM no.such, values: [n], only_if: SELECT 0'),
    );
    const { all, value, stderr } = await collectMetrics(flags);
    const seen = (name) => all(name).map(({ labels, raw }) => [labels.server, labels.queue, raw]);
    const rows = ({ id }) => [
      [id, 'a "b', '18446744073709551615'],
      [id, 'mail', '2'],
      [id, 'sms', '1'],
    ];
    expect(seen('mysql_query_jobs_n')).toEqual(rows(cluster.master));
    expect(seen('mysql_query_few_n')).toEqual(rows(cluster.replicas[0]).slice(0, 2));
    expect(value(CUT, on('few', { server: cluster.replicas[0].id, limit: 'series' }))).toBe(1);
    expect(value(CUT, on('slow', { limit: 'time' }))).toBe(1);
    expect(['writes', 'slow', 'misnamed', 'jobs', 'absent'].map((name) => value(SUCCESS, on(name)))).toEqual([
      0, 0, 0, 1, 1,
    ]);
    expect(stderr).toMatch(/q\.yml:1: .*READ.ONLY/i);
    expect(stderr).toMatch(/q\.yml:3: the result has no column n/);
    expect(await marked()).toEqual([]);
  });

  test('queries give points, and leave no trace', async () => {
    const traces = () =>
      Promise.all(['Aborted_clients', 'Aborted_connects', 'Slow_queries'].map((name) => cluster.master.status(name)));
    const before = await traces();
    const { fields } = await collectPoints(flagsFor(query('jobs', JOBS)));
    expect(fields('mysql_query_jobs', { queue: 'mail' })).toEqual({ n: '2' });
    expect(fields('mysql_collector', { collector: 'query.jobs' })).toMatchObject({ success: '1i', cut: '""' });
    expect(await traces()).toEqual(before);
  });

  test('scrapes go on while a refresh is blocked, send it once, and then serve its result with an age', async () => {
    const holder = await cluster.master.connect();
    await holder.query('LOCK TABLES shop.jobs WRITE');
    const flags = [...flagsFor(query('jobs', `${JOBS}, interval: 1h, timeout: 5m`)), ...PATIENT];
    const { url } = await startExporter(lab, flags);
    const read = () => scrape(`${url}/metrics`);
    await read();
    await waitFor('the refresh to block', async () => (await marked()).length > 0);
    const blocked = await read();
    expect(blocked.value('mysql_up', { server: cluster.master.id })).toBe(1);
    expect(blocked.value(SUCCESS, on('jobs'))).toBeUndefined();
    expect(await marked()).toHaveLength(1);
    await holder.end();
    await waitFor('its result', async () => (await read()).value(SUCCESS, on('jobs')) === 1);
    await cluster.master.sql("UPDATE shop.jobs SET n = 3 WHERE queue = 'mail'");
    const cached = await read();
    expect(cached.value('mysql_query_jobs_n', { server: cluster.master.id, queue: 'mail' })).toBe(2);
    expect(cached.value('mysql_exporter_collector_age_seconds', on('jobs'))).toBeGreaterThan(0);
  });

  test('nothing is sent behind a statement that has outlived its limit', async () => {
    const earlier = await createConnection({ ...MHA_ACCOUNT, host: cluster.master.host, port: cluster.master.port });
    const stuck = earlier.query('/* mha-exporter, at most 0 s */ SELECT SLEEP(600)').catch(() => {});
    await waitFor('it to be late', async () => (await marked()).some(({ Time }) => Number(Time) > 0));
    const { stderr } = await collectMetrics(flagsFor(query('jobs', JOBS)));
    await cluster.master.sql(`KILL QUERY ${earlier.threadId}`);
    await stuck;
    await earlier.end();
    expect(stderr).toContain(`still stuck in thread ${earlier.threadId}`);
  });

  test.runIf(flavour === 'mysql')('a statement that the server does not limit is killed', async () => {
    const body = 'statement: SHOW DATABASES WHERE SLEEP(600), values: [n], timeout: 1s, runs_on: master';
    const { value } = await collectMetrics(flagsFor(query('show', body)));
    expect(value(CUT, on('show', { limit: 'time' }))).toBe(1);
    await waitFor('it to end', async () => (await marked()).length === 0);
  });

  test.runIf(flavour === 'mariadb')("mysqld_exporter's flags choose collectors and set their options", async () => {
    const { all, stderr } = await collectMetrics([
      ...lab.flags,
      ...['--collectors', 'global_status,processlist', '--no-collect.global_status', '--collect.heartbeat'],
      ...['--collect.heartbeat.database=beats', '--no-collect.info_schema.processlist.processes_by_host'],
    ]);
    const collectors = all(SUCCESS, { server: cluster.master.id }).map(({ labels }) => labels.collector);
    expect(collectors).toEqual(['collect.info_schema.processlist', 'collect.heartbeat']);
    expect(stderr).toContain('beats');
    expect(all('mysql_info_schema_processlist_processes_by_host')).toEqual([]);
    expect(all('mysql_info_schema_processlist_processes_by_user')).not.toEqual([]);
    expect((await run(['collect', '--collect.hartbeat'])).stderr).toContain("unknown option '--collect.hartbeat'");
  });
});
