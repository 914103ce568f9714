import { beforeAll, describe, expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { versionOf } from '../../lab/installation.ts';
import { Lab } from '../../lab/lab.ts';
import { startExporter } from '../../lab/monitors.ts';
import { waitFor } from '../../lab/processes.ts';
import { PATIENT, run, runJson } from '../support/cli.ts';
import { describeEachMysql } from '../support/flavours.ts';
import { collectMetrics, collectPoints, scrape } from '../support/formats.ts';

describeEachMysql((flavour) => {
  const modes = flavour === 'mysql9' ? ['GTID'] : ['GTID', 'positions'];
  describe.each(modes)('with %s, given only the config directory', (mode) => {
    const gtid = mode === 'GTID';
    let lab;
    let cluster;
    let exporter;

    beforeAll(async () => {
      lab = new Lab();
      cluster = await LabCluster.create(lab, {
        name: 'orders',
        flavour,
        gtid,
        settings: { 2: { candidate_master: 1 } },
      });
      await cluster.startManager();
      exporter = await startExporter(lab, [...lab.flags, ...PATIENT]);
      return () => lab.stop();
    });

    function expectHealthy({ all, value }) {
      const values = (name) => all(name).map((sample) => sample.value);
      expect(values('mysql_up')).toEqual([1, 1, 1]);
      expect(values('mysql_slave_status_slave_io_running')).toEqual([1, 1]);
      expect(values('mysql_slave_status_seconds_behind_master')).toEqual([0, 0]);
      expect(all('mysql_version_info')[0].labels.version).toContain(versionOf(flavour).text);
      expect([value('mha_manager_up'), value('mha_failover_ready')]).toEqual([1, 1]);
      const sources = all('mysql_exporter_collector_success');
      expect(sources.length).toBeGreaterThan(0);
      expect(sources.filter((sample) => sample.value !== 1)).toEqual([]);
    }

    test.skipIf(process.env.MHA_LAB_MYSQL)('the servers are of the version that the docs name', async () => {
      const [{ version }] = await cluster.master.sql('SELECT VERSION() AS version');
      expect(version).toMatch(flavour === 'mysql9' ? /^9\./ : /^8\.0\.31$/);
    });

    test('collect reads every server, in both formats', async () => {
      const metrics = await collectMetrics(lab.flags);
      expect(metrics).toMatchObject({ code: 0, stderr: '' });
      expectHealthy(metrics);
      const { all } = await collectPoints(lab.flags);
      expect(all('masterha_check_status').map(({ fields }) => fields.Status)).toEqual(['1i', '1i', '1i']);
      expect(all('mysql_server').map(({ fields }) => fields.up)).toEqual(['1i', '1i', '1i']);
    });

    test('serve gives the same', async () => {
      expectHealthy(await scrape(`${exporter.url}/metrics`));
    });

    test('status draws the cluster and names the candidate', async () => {
      const { stdout } = await run(['status', ...lab.flags, ...PATIENT]);
      expect(stdout).toMatch(/^orders +READY.* manager PING_OK/);
      expect(stdout).toMatch(new RegExp(`${cluster.master.id} +master`));
      expect(stdout).toMatch(new RegExp(`${cluster.replicas[1].id} +replica, lag 0s +← candidate`));
    });

    test('after a real failover, serve and status show the server that was foretold as master', async () => {
      const promoted = await cluster.crashMaster();
      expect(promoted).toBe(cluster.replicas[1]);
      const metrics = await waitFor('serve to see the new master', async () => {
        const now = await scrape(`${exporter.url}/metrics`);
        return now.all('mha_server_role', { role: 'master' })[0]?.labels.server === promoted.id && now;
      });
      expect([metrics.value('mha_manager_up'), metrics.value('mha_failover_ready')]).toEqual([0, 0]);
      expect(metrics.all('mysql_up').map(({ value }) => value)).toEqual([0, 1, 1]);
      const { clusters } = await runJson(['status', '--json', ...lab.flags, ...PATIENT]);
      expect(clusters).toMatchObject([{ master: promoted.id, failover: { verdict: 'blocked' } }]);
    });
  });
});
