import { execFileSync } from 'node:child_process';
import { appendFileSync, chmodSync, existsSync, readFileSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startExporter } from '../../lab/monitors.ts';
import { waitFor } from '../../lab/processes.ts';
import { runJson, start } from '../support/cli.ts';
import { collectMetrics, scrape } from '../support/formats.ts';
import { isRunning, testLab, write, writeCluster, writeScript, writeStatus } from '../support/scratch.ts';
import { startScriptedMysql } from '../support/scripted-mysql.ts';
import { asAnotherUser } from '../support/unprivileged.ts';

async function labWithHealthyCluster() {
  const lab = testLab();
  writeStatus(writeCluster(lab, 'healthy', { servers: [(await startScriptedMysql(lab)).id] }));
  return lab;
}

function expectHealthyIsWhole(metrics) {
  const values = ['mha_manager_up', 'mha_config_valid', 'mysql_up'].map((name) =>
    metrics.value(name, { mha_cluster: 'healthy' }),
  );
  expect(values).toEqual([1, 1, 1]);
}

describe.each(['check command', 'config script'])('a %s', (role) => {
  async function prepare(ending) {
    const lab = await labWithHealthyCluster();
    const pidFile = join(lab.root, 'pids');
    const script = writeScript(lab, 'unruly', `trap '' TERM; sleep 600 & echo $$ $! >> ${pidFile}; ${ending}`);
    const isCheck = role === 'check command';
    write(writeCluster(lab, 'other', { defaults: isCheck ? '' : `init_conf_load_script=${script}` }).statusFile, '');
    const flags = [...lab.flags, '--check-command', isCheck ? script : 'false'];
    const untilAllEnded = () =>
      waitFor('the children to end', () => !readFileSync(pidFile, 'utf8').trim().split(/\s+/).some(isRunning));
    return { flags, pidFile, untilAllEnded };
  }

  test.each([
    ['hangs', 'wait', /did not (finish|answer)/],
    ['floods', 'yes', /printed more than/],
    ['leaves children', 'exit 1', /exited with 1/],
  ])('that %s is reported, and nothing outlives us', async (_, ending, cause) => {
    const { flags, untilAllEnded } = await prepare(ending);
    const metrics = await collectMetrics([...flags, '--timeout', ending === 'wait' ? '10s' : '60s']);
    expectHealthyIsWhole(metrics);
    expect(metrics.stderr).toMatch(cause);
    await untilAllEnded();
  });

  test('ends with us when we are terminated', async () => {
    const { flags, pidFile, untilAllEnded } = await prepare('wait');
    const { child, ended } = start(['collect', '--timeout', '1h', ...flags]);
    await waitFor('the script', () => existsSync(pidFile));
    child.kill('SIGTERM');
    expect((await ended).code).toBe(143);
    await untilAllEnded();
  });
});

test('link loops, FIFOs, devices and files past the limits cost the other clusters nothing', async () => {
  const lab = await labWithHealthyCluster();
  const at = (name) => join(lab.configDir, name);
  symlinkSync(at('loop.cnf'), at('loop.cnf'));
  symlinkSync(lab.configDir, at('again'));
  symlinkSync('/dev/zero', at('zero.cnf'));
  const piped = writeCluster(lab, 'piped', { defaults: `manager_log=${at('fifo.cnf')}` });
  execFileSync('mkfifo', [at('fifo.cnf'), piped.statusFile]);
  truncateSync(write(at('huge.cnf'), '[server1]\n'), 2 ** 31);
  writeCluster(lab, 'wide', { servers: Array.from({ length: 1001 }, (_, n) => `127.0.0.1:${n + 1}`) });
  const crowded = lab.folder('conf', 'crowded');
  for (let n = 0; n <= 10_000; n++) writeFileSync(join(crowded, String(n)), '');

  const metrics = await collectMetrics([...lab.flags, '--status-source', 'file']);
  expectHealthyIsWhole(metrics);
  expect(metrics.all('mha_config_valid').map(({ labels, value }) => [labels.mha_cluster, value])).toEqual([
    ['healthy', 1],
    ['huge', 0],
    ['piped', 1],
    ['wide', 0],
  ]);
  expect(metrics.value('mha_discovery_errors')).toBe(2);
  for (const cause of [
    /loop\.cnf: .*loop/,
    /crowded: .*over the limit/,
    /huge\.cnf: .*over the limit/,
    /wide\.cnf: .*over the limit/,
    /piped: .*not a regular file/,
  ]) {
    expect(metrics.stderr).toMatch(cause);
  }
});

test('what another user may not read is reported, and never taken for absent', async (context) => {
  const lab = await labWithHealthyCluster();
  const user = asAnotherUser(lab, context);
  chmodSync(lab.folder('conf', 'closed'), 0o700);
  chmodSync(writeCluster(lab, 'secret').file, 0o600);
  chmodSync(writeCluster(lab, 'walled').workdir, 0o700);
  const metrics = await collectMetrics(lab.flags, user);
  expectHealthyIsWhole(metrics);
  expect(metrics.value('mha_discovery_errors')).toBe(1);
  for (const mha_cluster of ['secret', 'walled']) {
    expect(metrics.value('mha_manager_state', { mha_cluster, state: 'UNKNOWN' })).toBe(1);
    expect(metrics.value('mha_cluster_provisioning', { mha_cluster })).toBe(0);
  }
  expect(metrics.stderr).toMatch(/secret\.cnf: .*permission denied\. Let this user read it/);
});

test('a config that keeps changing under us harms no other, and its last state is the one we end on', async () => {
  const lab = await labWithHealthyCluster();
  const { file } = writeCluster(lab, 'busy');
  const whole = readFileSync(file);
  const { url } = await startExporter(lab, [...lab.flags, '--status-source', 'file']);
  let turn = 0;
  const writer = setInterval(() => writeFileSync(file, whole.subarray(0, whole.length - (turn++ % 40))), 1);
  for (let scrapes = 0; scrapes < 30; scrapes++) expectHealthyIsWhole(await scrape(`${url}/metrics`));
  clearInterval(writer);
  writeFileSync(file, whole);
  expect((await scrape(`${url}/metrics`)).value('mysql_up', { mha_cluster: 'busy', server: '127.0.0.1:1' })).toBe(0);
});

test('only the end of a 2 GB log is read', async () => {
  const lab = testLab();
  const log = write(join(lab.root, 'manager.log'), '');
  truncateSync(log, 2 ** 31 + 5);
  appendFileSync(
    log,
    '\nThu Jan  1 10:00:00 2026 - [info] Master failover to db2(127.0.0.2:3306) completed successfully.\n',
  );
  writeCluster(lab, 'app', { defaults: `manager_log=${log}` });
  expect((await runJson(['status', '--json', ...lab.flags])).clusters[0].history).toMatchObject([
    { result: 'succeeded', to: 'db2:3306' },
  ]);
});

test.each([[[]], [['--execd']]])('collect %j ends quietly when its stdout is closed', async (flags) => {
  const lab = await labWithHealthyCluster();
  const { child, ended } = start(['collect', ...flags, ...lab.flags]);
  child.stdout.destroy();
  child.stdin.write('\n');
  expect(await ended).toMatchObject({ code: 0, stderr: '' });
});
