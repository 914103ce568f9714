import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { parseManagerLog } from '../../src/mha/log-parser.ts';
import { runJson } from '../support/cli.ts';
import { collectMetrics } from '../support/formats.ts';
import { hasSamples, samples } from '../support/samples.ts';
import { age, testLab, write, writeCluster, writeStatus } from '../support/scratch.ts';

const at = (second, text, level = '[info]') => `Thu Jan  1 10:00:${second} 2026 - ${level} ${text}\n`;
const START =
  at('00', 'Master db1(127.0.0.1:3306) is not reachable!', '[warning]') +
  at('01', 'Starting master failover.') +
  at('02', '* Phase 2: Dead Master Shutdown Phase..');
const END = at('09', 'Master failover to db2(127.0.0.2:3306) completed successfully.');
const UTC = { env: { TZ: 'UTC' } };

function clusterWithLog(text) {
  const lab = testLab();
  const log = write(join(lab.root, 'logs/manager.log'), text);
  const cluster = writeCluster(lab, 'app', { defaults: `manager_log=${log}` });
  const history = async () =>
    (await runJson(['status', '--json', '--status-source', 'file', ...lab.flags], UTC)).clusters[0].history;
  return { lab, log, cluster, history };
}

test.skipIf(!hasSamples)('reads every sample log', () => {
  const summary = ({ kind, result, from, to, seconds, error }) => [kind, result, from, to, seconds, error];
  const events = samples('mha-log').map(({ name, text }) => [name, parseManagerLog(text).events.map(summary)]);
  expect(Object.fromEntries(events)).toEqual({
    'mha-0.56-failed-failover-report.log': [
      ['failover', 'failed', 'host_1:3306', null, 2, expect.stringContaining('relay logs')],
    ],
    'mha-0.56-failover-refused-too-early.log': [
      ['failover', 'refused', 'host_1:3306', null, 1, expect.stringContaining('too recent')],
    ],
    'mha-0.56-no-alive-server.log': [
      ['failover', 'refused', 'host_1:3306', null, 8, expect.stringContaining('no server was alive')],
    ],
    'mha-0.56-online-switch-proxysql-script-output.log': [
      ['switchover', 'succeeded', '127.0.21.17:3308', '127.0.21.7:3308', 12, null],
    ],
    'mha-0.56-whole-manager-log-restarts-then-failover.log': [
      ['failover', 'succeeded', 'master:3306', 'slave_1:3306', 1, null],
    ],
    'mha-0.57-gtid-auto-failover.log': [['failover', 'succeeded', 'node1:3306', 'node2:3306', 0, null]],
    'mha-0.58-check-repl-config-error.log': [],
    'mha-0.58-check-repl-ok.log': [],
  });
});

test('a failover stays whole when a rotation cuts it in two, and after compression', async () => {
  const { lab, log, history } = clusterWithLog(START);
  renameSync(log, `${log}.1`);
  write(log, END);
  const whole = [
    {
      time: '2026-01-01T10:00:00.000Z',
      kind: 'failover',
      result: 'succeeded',
      from: 'db1:3306',
      to: 'db2:3306',
      durationSeconds: 9,
      error: null,
    },
  ];
  expect(await history()).toEqual(whole);
  write(`${log}.1`, '');
  write(log, '');
  age(write(`${log}.2.gz`, gzipSync(START + END)), 60);
  expect(await history()).toEqual(whole);
  const metrics = await collectMetrics([...lab.flags, '--collectors', 'mha'], UTC);
  expect(metrics.value('mha_last_failover_timestamp_seconds', { result: 'succeeded' })).toBe(
    Date.parse(whole[0].time) / 1000,
  );
});

test('a marker tells of a failover that the log lacks, and does not repeat one that it has', async () => {
  const { cluster, history } = clusterWithLog(START + END);
  const secondsAgo = (time) => (Date.now() - Date.parse(time)) / 1000;
  age(write(join(cluster.workdir, 'app.failover.complete'), ''), secondsAgo('2026-01-01T10:00:09Z'));
  age(write(join(cluster.workdir, 'app.failover.error'), ''), secondsAgo('2026-01-02T00:00:00Z'));
  expect(await history()).toMatchObject([
    { result: 'failed', from: null },
    { result: 'succeeded', to: 'db2:3306' },
  ]);
});

test('a failover that the log does not finish has failed only if the manager is gone', async () => {
  const { cluster, history } = clusterWithLog(START);
  expect(await history()).toMatchObject([{ result: 'failed', error: 'the manager stopped before it had finished' }]);
  writeStatus(cluster, '50:FAILOVER_RUNNING');
  expect(await history()).toEqual([]);
});

test('tells a partial failover, and never repeats the text of an error', () => {
  const error = at('03', 'mysql --password=hunter2 died', '[error][/usr/share/perl5/MHA/Server.pm, ln12]');
  const partial = at(
    '04',
    'Master failover to db2(127.0.0.2:3306) done, but recovery on slave partially failed.',
    '[error]',
  );
  expect(parseManagerLog(START + error + partial).events).toMatchObject([
    { result: 'partial', error: 'MHA logged an error (Server.pm line 12)' },
  ]);
});
