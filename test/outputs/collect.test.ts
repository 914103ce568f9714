import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { startInflux } from '../../lab/monitors.ts';
import { waitFor } from '../../lab/processes.ts';
import { run, runJson, start } from '../support/cli.ts';
import { describeEachFlavour } from '../support/flavours.ts';
import { collectMetrics, collectPoints, parseInflux } from '../support/formats.ts';
import { testLab, writeCluster, writeStatus } from '../support/scratch.ts';
import { startScriptedMysql } from '../support/scripted-mysql.ts';

test('prints one classic line for each server and exits 0 with every server down', async () => {
  const lab = testLab();
  writeStatus(writeCluster(lab, 'orders', { servers: ['127.0.0.1:1', '127.0.0.2:1', '127.0.0.3:1'] }));
  const { code, stdout, all } = await collectPoints(lab.flags);
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /^masterha_check_status,mha_cluster=orders,port=1,server=127\.0\.0\.1 Status=1i,code=0i \d{19}$/m,
  );
  expect(all('masterha_check_status')).toHaveLength(3);
  expect(all('mysql_server').map(({ fields }) => [fields.up, fields.down_reason])).toEqual(
    Array(3).fill(['0i', '"unreachable"']),
  );
});

test('the mha collector alone opens no connection, and options can come from the environment', async () => {
  const lab = testLab();
  const server = await startScriptedMysql(lab);
  writeStatus(writeCluster(lab, 'orders', { servers: [server.id] }));
  const env = { MHA_EXPORTER_CONFIG_DIR: `${lab.folder('empty')},${lab.configDir}`, MHA_EXPORTER_COLLECTORS: 'mha' };
  const metrics = await collectMetrics([], { env });
  expect(metrics.value('mha_manager_up')).toBe(1);
  expect(metrics.value('mha_server_role', { role: 'unknown' })).toBe(1);
  expect(metrics.stdout).not.toMatch(/^mysql_|^mha_failover_ready/m);
  expect(server.seen.connections).toBe(0);
});

test('prints JSON', async () => {
  const lab = testLab();
  writeStatus(writeCluster(lab, 'orders', { servers: [(await startScriptedMysql(lab)).id] }));
  const [cluster] = (await runJson(['collect', '--format', 'json', ...lab.flags])).clusters;
  expect(cluster).toMatchObject({ name: 'orders', manager: { state: 'PING_OK', code: 0 } });
  expect(cluster.servers[0]).toMatchObject({
    up: true,
    role: 'master',
    collectors: { global_status: { data: { uptime: '100' } } },
  });
});

test.each([
  [['--config-dir', '/nonexistent/mha'], '/nonexistent/mha: it does not exist'],
  [['--format', 'xml'], "'xml' is invalid"],
  [['--timeout', 'soon'], 'such as 500ms'],
  [['--collectors', 'mha,global_stats'], 'Did you mean global_status?'],
  [['--defaults-file', '/nonexistent.cnf'], '/nonexistent.cnf: the option file cannot be read'],
  [['--server', 'db1:port'], 'HOST:PORT'],
  [['--pasword=hunter2'], "unknown option '--pasword'"],
])('%j is wrong usage', async (args, cause) => {
  const { code, stdout, stderr } = await run(['collect', ...testLab().flags, ...args]);
  expect({ code, stdout, lines: stderr.split('\n').length }).toEqual({ code: 2, stdout: '', lines: 2 });
  expect(stderr).toContain(cause);
});

test('--execd answers each newline, follows changes to the configs, and ends with its input', async () => {
  const lab = testLab();
  const first = writeCluster(lab, 'first');
  const { child, output, ended } = start(['collect', '--execd', '--status-source', 'file', ...lab.flags]);
  const ask = async () => {
    output.stdout = '';
    child.stdin.write('\n');
    await waitFor('a reading', () => /^mha_discovery .*\n/m.test(output.stdout));
    return parseInflux(output.stdout)
      .all('masterha_check_status')
      .map(({ tags }) => `${tags.mha_cluster} ${tags.server}`);
  };
  expect(await ask()).toEqual(['first 127.0.0.1']);
  writeCluster(lab, 'first', { servers: ['127.0.0.2:1'] });
  writeCluster(lab, 'second');
  expect(await ask()).toEqual(['first 127.0.0.2', 'second 127.0.0.1']);
  rmSync(first.file);
  expect(await ask()).toEqual(['second 127.0.0.1']);
  rmSync(join(lab.configDir), { recursive: true });
  expect(await ask()).toEqual([]);
  child.stdin.end();
  expect((await ended).code).toBe(0);
  expect(
    output.stderr
      .trimEnd()
      .split('\n')
      .every((line) => line.startsWith('W! ')),
  ).toBe(true);
});

describeEachFlavour((flavour) => {
  test('InfluxDB takes every line, and the classic panel query falls from 1 to 0 with a real failover', async () => {
    const lab = testLab();
    const [cluster, influx] = await Promise.all([
      LabCluster.create(lab, { name: 'orders', flavour, gtid: flavour === 'mysql', size: 2 }),
      startInflux(lab),
    ]);
    await cluster.startManager();
    const panel = async () => {
      const from = Date.now();
      await influx.write((await collectPoints([...lab.flags, '--collectors', 'default,accounts'])).stdout);
      const where = `("server" =~ /^${cluster.master.host}$/) AND time >= ${from}ms`;
      const [series] = await influx.query(
        `SELECT mean("Status") FROM "masterha_check_status" WHERE ${where} GROUP BY time(1m) fill(null)`,
      );
      return series.values.map(([, mean]) => mean).filter((mean) => mean !== null);
    };
    expect(await panel()).toEqual([1]);
    const promoted = await cluster.crashMaster();
    expect(await panel()).toEqual([0]);
    const [latest] = await influx.query('SELECT last(master) FROM mha_cluster');
    expect(latest.values[0][1]).toBe(promoted.id);
  });
});
