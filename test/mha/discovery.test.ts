import { existsSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { PATIENT, run, runJson } from '../support/cli.ts';
import { collectMetrics } from '../support/formats.ts';
import { age, testLab, write, writeCluster, writeScript, writeStatus } from '../support/scratch.ts';

const CONFIG = '[server default]\nuser=mha\n[server1]\nhostname=127.0.0.1\nport=1\n';
const config = (lab, ...flags) => runJson(['config', '--json', ...PATIENT, ...lab.flags, ...flags]);

test('a config emptied under its manager, and a name that no cluster has, do not vanish quietly', async () => {
  const lab = testLab();
  const [emptied] = ['emptied.cnf', 'unused.cnf'].map((name) => write(join(lab.configDir, name), ''));
  lab.start(['perl', write(join(lab.root, 'masterha_manager'), 'sleep;'), `--conf=${emptied}`]);
  const { clusters, skipped } = await config(lab, '--cluster', '*', '--cluster', 'emtied', '--cluster', 'x*');
  expect(clusters).toMatchObject([{ name: 'emptied', valid: false }]);
  expect(skipped.filter(({ isError }) => isError)).toMatchObject([
    { file: '--cluster emtied', reason: expect.stringContaining('Did you mean emptied?') },
  ]);
});

test('finds configs whatever characters their path has', async () => {
  const lab = testLab();
  const folder = join(lab.root, 'a\\b [x]*{1,2}');
  for (const name of ['plain.cnf', 'c\\d/nested.cnf', 'e\\f.cnf', '\nh.cnf']) write(join(folder, name), CONFIG);
  const { clusters } = await config(lab, '--config-dir', folder);
  expect(clusters.map(({ name }) => name)).toEqual(['\nh', 'e\\f', 'nested', 'plain']);
});

test('finds configs by content, one level down and through links, and says why it skips the rest', async () => {
  const lab = testLab();
  const at = (name) => join(lab.configDir, name);
  for (const name of ['orders.cnf', 'no-extension', 'eu/billing.conf', 'backup.cnf', 'orders.cnf.d/deep/lost.cnf'])
    write(at(name), CONFIG);
  symlinkSync(write(join(lab.root, 'elsewhere/real.cnf'), CONFIG), at('linked.cnf'));
  symlinkSync(at('orders.cnf'), at('alias.cnf'));
  const skipped = {
    'orders.cnf.bak': 'a backup',
    'orders.cnf.20240131': 'a backup',
    'orders.bak.cnf': 'a backup',
    'old/orders.cnf': 'a backup',
    'orders.cnf~': 'an editor file',
    '.orders.cnf.swp': 'an editor file',
    'manager.log': 'a log',
    'setup.sh': 'a script',
  };
  for (const name of Object.keys(skipped)) write(at(name), CONFIG);
  write(at('master_ip_failover'), `#!/bin/sh\ncat <<END\n${CONFIG}END\n`);
  write(at('defaults.cnf'), '[server default]\nuser=mha\n');
  write(at('my.cnf'), '[server]\n[mysqld]\nskip-name-resolve\n');

  const found = await config(lab);
  expect(found.clusters.map(({ name }) => name)).toEqual(['backup', 'billing', 'linked', 'no-extension', 'orders']);
  expect(
    Object.fromEntries(found.skipped.map(({ file, reason }) => [file.slice(lab.configDir.length + 1), reason])),
  ).toMatchObject({
    ...skipped,
    master_ip_failover: 'a script',
    'alias.cnf': `the same file as ${at('orders.cnf')}`,
    'defaults.cnf': expect.stringContaining('defaults only'),
    'my.cnf': expect.stringContaining('not an MHA config'),
  });
  expect((await config(lab, '--cluster', 'b*', '--cluster', 'orders')).clusters.map(({ name }) => name)).toEqual([
    'backup',
    'billing',
    'orders',
  ]);
});

test('files with one base name stay separate clusters', async () => {
  const lab = testLab();
  for (const name of ['app.cnf', 'eu/app.cnf', 'us/app.cnf', 'us/app.conf']) write(join(lab.configDir, name), CONFIG);
  expect((await config(lab)).clusters.map(({ name }) => name)).toEqual(['app', 'eu/app', 'us/app.cnf', 'us/app.conf']);
});

describe('a file that MHA would reject', () => {
  test.each([
    ['a byte-order mark', `\ufeff${CONFIG}`, /app\.cnf:1: .*byte-order mark/],
    ['UTF-16', Buffer.from(`\ufeff${CONFIG}`, 'utf16le'), /app\.cnf:1: .*UTF-16/],
    ['big-endian UTF-16 without a mark', Buffer.from(CONFIG, 'utf16le').swap16(), /app\.cnf:1: .*UTF-16/],
    [
      'an unknown key',
      `${CONFIG}candidate_mastr=1\n`,
      /app\.cnf:6: .*"candidate_mastr".*Did you mean candidate_master/,
    ],
    ['half a header', `${CONFIG}[serv`, /app\.cnf:6: .*half written/],
    ['half a section', `${CONFIG}[server2]\n`, /app\.cnf:6: \[server2\] has no hostname/],
    [
      'a comment after a host name',
      CONFIG.replace('127.0.0.1', '127.0.0.1 # master'),
      /app\.cnf:4: hostname is not a host name/,
    ],
  ])('with %s is invalid, and its servers are still monitored', async (_, content, message) => {
    const lab = testLab();
    write(join(lab.configDir, 'app.cnf'), content);
    writeCluster(lab, 'other');
    const metrics = await collectMetrics([...lab.flags, '--status-source', 'file']);
    expect(metrics.value('mha_config_valid', { mha_cluster: 'app' })).toBe(0);
    expect(metrics.value('mha_config_valid', { mha_cluster: 'other' })).toBe(1);
    expect(metrics.value('mysql_up', { mha_cluster: 'app', server: '127.0.0.1:1' })).toBe(0);
    expect(metrics.stderr).toMatch(message);
  });
});

test('comments in GBK or Latin-1 are ordinary, and one that became part of a value gets a warning', async () => {
  const lab = testLab();
  const gbk = Buffer.from([0x23, 0xd6, 0xf7, 0xbf, 0xe2, 0x85, 0xa0, 0x0a]);
  write(join(lab.configDir, 'a.cnf'), Buffer.concat([gbk, Buffer.from(`# café\n${CONFIG}password=a#b;c\n`, 'latin1')]));
  write(join(lab.configDir, 'b.cnf'), `${CONFIG}password=hunter2 # rotated in May\n`);
  const { clusters } = await config(lab);
  expect(clusters).toMatchObject([
    { valid: true, problems: [] },
    {
      valid: true,
      problems: [{ severity: 'warning', line: 6, message: expect.stringContaining('part of the value of password') }],
    },
  ]);
  expect(JSON.stringify(clusters)).not.toContain('hunter2');
});

test('init_conf_load_script is not run from a world-writable file, not even through masterha_check_status', async () => {
  const lab = testLab();
  const trace = join(lab.root, 'ran');
  const script = writeScript(lab, 'load', `touch ${trace}`);
  write(join(lab.configDir, 'app.cnf'), CONFIG.replace('user=mha', `init_conf_load_script=${script}`), 0o666);
  const metrics = await collectMetrics([...lab.flags, '--collectors', 'mha']);
  expect(metrics.stderr).toMatch(/app\.cnf:2: .*world-writable/);
  expect(metrics.value('mha_config_valid')).toBe(0);
  expect(existsSync(trace)).toBe(false);
});

test('only a new config whose manager has left no trace is provisioning', async () => {
  const lab = testLab();
  writeCluster(lab, 'new');
  age(writeCluster(lab, 'old').file, 16 * 60);
  writeStatus(writeCluster(lab, 'running'));
  write(join(writeCluster(lab, 'failed-over').workdir, 'failed-over.failover.complete'), '');
  writeCluster(lab, 'logged', { defaults: `manager_log=${write(join(lab.root, 'manager.log'), 'started\n')}` });
  const metrics = await collectMetrics([...lab.flags, '--collectors', 'mha', '--status-source', 'file']);
  const values = metrics.all('mha_cluster_provisioning').map(({ labels, value }) => [labels.mha_cluster, value]);
  expect(Object.fromEntries(values)).toEqual({ new: 1, old: 0, running: 0, 'failed-over': 0, logged: 0 });
});

test('config prints clusters, problems and skipped files for a person', async () => {
  const lab = testLab();
  const file = write(join(lab.configDir, 'app.cnf'), `${CONFIG}no_master=1\nprot=1\n[binlog1]\nhostname=logs1\n`);
  write(`${file}.bak`, '');
  const { stdout } = await run(['config', ...lab.flags]);
  expect(stdout).toContain(`app  INVALID  ${file}`);
  expect(stdout).toContain('[server1]  127.0.0.1:1  user mha  no_master');
  expect(stdout).toContain('[binlog1]  logs1');
  expect(stdout).toContain(`${basename(file)}.bak: a backup`);
});
