import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { beforeAll, expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { Lab } from '../../lab/lab.ts';
import { startExporter, startPrometheus } from '../../lab/monitors.ts';
import { waitFor } from '../../lab/processes.ts';
import { PATIENT, run } from '../support/cli.ts';
import { describeEachFlavour } from '../support/flavours.ts';
import { scrape } from '../support/formats.ts';
import { testLab, writeCluster, writeStatus } from '../support/scratch.ts';
import { startScriptedMysql } from '../support/scripted-mysql.ts';

test("ends a reading by the scraper's timeout", async () => {
  const own = testLab();
  const silent = await startScriptedMysql(own, { onConnect: () => {} });
  writeStatus(writeCluster(own, 'app', { servers: [silent.id] }));
  const { url } = await startExporter(own, [...own.flags, '--timeout', '1h']);
  const metrics = await scrape(`${url}/metrics`, { headers: { 'x-prometheus-scrape-timeout-seconds': '1' } });
  expect(metrics.value('mysql_down_reason', { reason: 'timed_out' })).toBe(1);
});

describeEachFlavour((flavour) => {
  let lab;
  let cluster;
  let exporter;

  beforeAll(async () => {
    lab = new Lab();
    cluster = await LabCluster.create(lab, { name: 'orders', flavour, gtid: flavour === 'mysql' });
    await cluster.startManager();
    exporter = await startExporter(lab, [...lab.flags, ...PATIENT]);
    return () => lab.stop();
  });

  test('a real Prometheus scrapes /metrics, and the cluster and its servers through /sd', async () => {
    const prometheus = await startPrometheus(lab, {
      global: { scrape_interval: '3s' },
      scrape_configs: [
        { job_name: 'plain', static_configs: [{ targets: [exporter.address] }] },
        { job_name: 'sd', http_sd_configs: [{ url: `${exporter.url}/sd` }] },
      ],
    });
    const count = async (expression) => (await prometheus.query(expression)).length;
    await waitFor(
      'all five targets',
      async () => (await count('up == 1')) === 5 && (await count('mysql_up == 1')) === 6,
    );
    for (const job of ['plain', 'sd']) {
      expect(await count(`mysql_up{job="${job}", mha_cluster="orders"}`)).toBe(3);
      expect(await count(`mha_manager_up{job="${job}"}`)).toBe(1);
      expect(await count(`mha_server_role{job="${job}", role="replica"}`)).toBe(2);
    }
  });

  test("promtool finds nothing wrong beyond the names that are mysqld_exporter's", async () => {
    const { text } = await scrape(`${exporter.url}/metrics`);
    const { stdout, stderr } = spawnSync('promtool', ['check', 'metrics'], { input: text, encoding: 'utf8' });
    const remarks = (stdout + stderr).split('\n').filter(Boolean);
    expect(remarks.filter((line) => !/^mysql_(global|slave_status)_/.test(line))).toEqual([]);
    expect(text).toContain('process_resident_memory_bytes');
  });

  test('/probe serves discovered targets and nothing else', async () => {
    const stranger = await startScriptedMysql(lab);
    const server = await scrape(`${exporter.url}/probe?target=${cluster.master.id}`);
    expect(server.all('mysql_up').map(({ labels }) => labels)).toEqual([
      { mha_cluster: 'orders', server: cluster.master.id },
    ]);
    expect(server.text).not.toMatch(/^mha_/m);
    const whole = await scrape(`${exporter.url}/probe?cluster=orders`);
    expect([whole.all('mysql_up').length, whole.value('mha_manager_up')]).toEqual([3, 1]);
    for (const query of [
      '',
      `target=${stranger.id}`,
      'cluster=nope',
      'target=a&target=b',
      `cluster=orders&target=${stranger.id}`,
    ]) {
      expect((await fetch(`${exporter.url}/probe?${query}`)).status, query).toBe(400);
    }
    expect(stranger.seen.connections).toBe(0);
  });

  test('collect[] narrows the sources, and cannot turn on one that is off', async () => {
    const collectors = async (query) => {
      const metrics = await scrape(`${exporter.url}/metrics?${query}`);
      return metrics
        .all('mysql_exporter_collector_duration_seconds', { server: cluster.master.id })
        .map(({ labels }) => labels.collector);
    };
    expect(await collectors('collect[]=global_status&collect[]=slave_status')).toEqual([
      'collect.global_status',
      'collect.slave_status',
    ]);
    expect(await collectors('collect[]=mha')).toEqual([]);
    expect(await collectors('collect[]=accounts')).toEqual(await collectors(''));
  });

  test('compresses only for a client that asks', async () => {
    for (const [offer, encoding] of [
      ['gzip', 'gzip'],
      ['identity', null],
      ['gzip;q=0', null],
    ]) {
      const { response, all } = await scrape(`${exporter.url}/metrics`, { headers: { 'accept-encoding': offer } });
      expect([response.headers.get('content-encoding'), all('mysql_up').length]).toEqual([encoding, 3]);
    }
  });

  test('names a busy address, and says goodbye to the servers on SIGTERM', async () => {
    const second = await run(['serve', '--web.listen-address', exporter.address, ...lab.flags]);
    expect([second.code, second.stderr]).toEqual([2, expect.stringContaining('it is in use')]);
    const [replica] = cluster.replicas;
    const aborted = await replica.status('Aborted_clients');
    exporter.child.kill('SIGTERM');
    expect((await once(exporter.child, 'exit'))[0]).toBe(0);
    await waitFor('our thread to end', async () =>
      (await replica.sql('SHOW PROCESSLIST')).every(({ User }) => User !== 'mha'),
    );
    expect(await replica.status('Aborted_clients')).toBe(aborted);
  });
});
