import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { Lab } from '../../lab/lab.ts';
import { waitFor } from '../../lab/processes.ts';
import { MHA_ACCOUNT } from '../../lab/server.ts';
import { holdLockWait } from '../../lab/trouble.ts';
import { INNODB_RATES } from '../../src/watch/innodb-rates.ts';
import { INNODB_VALUES } from '../../src/watch/innodb-values.ts';
import { parseRules } from '../../src/watch/rules.ts';
import { Trigger } from '../../src/watch/trigger.ts';
import { PATIENT, run, start } from '../support/cli.ts';
import { describeEachFlavour } from '../support/flavours.ts';
import { age, fileLab, isRunning, write } from '../support/scratch.ts';

const EXAMPLES = [
  'Status:status:Threads_running:>:10',
  'Status:status:Threads_connected:>:16',
  'Status:innodb:Innodb_buffer_pool_hit_rate:<:0.98',
  'Status:slave:Seconds_behind_master:>:300',
  'Processlist:state:Locked:count:>:5',
  'Processlist:command:Query:time:<:1',
  'Server:loadavg:5:>:4.00',
  'Server:vmstat:swpd:>:0',
  'Server:vmstat:free:=:0',
];
const INNODB_NAMES = Object.keys({ ...INNODB_VALUES, ...INNODB_RATES });
const lab = fileLab();
const sentinel = ['--sentinel', join(lab.root, 'sentinel')];
const dsn = ({ host, port }) => `h=${host},P=${port},u=${MHA_ACCOUNT.user},p=${MHA_ACCOUNT.password}`;
const once = (...args) => run(['watch', ...sentinel, ...PATIENT, '--run-time', '0.2', '--verbose', ...args]);
const lines = (file) => (existsSync(file) ? readFileSync(file, 'utf8').trim().split('\n') : []);
const record = (file) => [
  '--execute-command',
  `echo "$MHA_WATCH_CLUSTER|$MHA_WATCH_SERVER|$MHA_WATCH_RULE|$MHA_WATCH_VALUE" >> ${file}`,
];

test.each([
  ['Server:vmstat:swpd:', 'end in a comparison'],
  ['Staus:status:Uptime:>:1', 'Did you mean Status?'],
  ['Status:innodb:row_lock:>:1', 'Did you mean row_locks?'],
  ['Status:slave:Second_behind_master:>:1', 'Did you mean Seconds_Behind_Master?'],
  ['Server:loadavg:5:>:high', 'not a number'],
  ['Processlist:state:count:>:1', 'missing'],
  ['MHA:manager:state:=:PING_OKK', 'Did you mean PING_OK'],
])('%s is refused at the start', async (rule, cause) => {
  expect(await once('--watch', rule)).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(cause),
  });
});

test('a command that fails is reported', async () => {
  const rule = ['--watch', 'Server:loadavg:1:>=:0', '--execute-command', 'no-such-program'];
  const { child, output, ended } = start(['watch', ...sentinel, ...rule]);
  await waitFor('the warning', () => output.stderr).finally(() => child.kill());
  expect((await ended).stderr).toContain('the command exited with 127: not found');
});

test('rules survive any thread state, commas and colons included', () => {
  const state = fc.string({ unit: fc.constantFrom(...'ab ,:;'), minLength: 1 });
  fc.assert(
    fc.property(fc.array(fc.tuple(state, fc.nat()), { minLength: 1 }), (parts) => {
      const texts = parts.map(([name, limit]) => `Processlist:state:${name}:count:>:${limit}`);
      expect(
        parseRules([texts.join()]).map((rule, index) => [
          rule.text,
          rule.isCrossedBy(parts[index][1]),
          rule.isCrossedBy(parts[index][1] + 1),
        ]),
      ).toEqual(texts.map((text) => [text, false, true]));
    }),
  );
});

test('--for waits out a blip, --cooldown spaces the commands, and --and joins a cluster with its servers', () => {
  const [load, state] = parseRules(['Status:status:A:>:1,MHA:manager:up:<:1']);
  const seen = (rule, cluster, server, isCrossed = true) => ({ rule, cluster, server, isCrossed, value: 0 });
  const trigger = new Trigger([load], { needsAll: false, forMs: 2, cooldownMs: 3 });
  const fired = [1, 1, 0, 1, 1, 1, 1, 1, 1].map(
    (crossed, now) => trigger.due([seen(load, 'a', 'db', !!crossed)], now).length,
  );
  expect(fired).toEqual([0, 0, 0, 0, 0, 1, 0, 0, 1]);

  const observations = [
    seen(state, 'a', null),
    seen(state, 'b', null, false),
    seen(load, 'a', 'a1'),
    seen(load, 'a', 'a2', false),
    seen(load, 'b', 'b1'),
  ];
  const due = (needsAll) =>
    new Trigger([load, state], { needsAll, forMs: 0, cooldownMs: 0 })
      .due(observations, 0)
      .map(({ cluster, server }) => server ?? cluster)
      .sort();
  expect([due(true), due(false)]).toEqual([['a1'], ['a', 'a1', 'b1']]);
});

describeEachFlavour((flavour) => {
  let lab;
  let cluster;

  beforeAll(async () => {
    lab = new Lab();
    cluster = await LabCluster.create(lab, { name: 'orders', flavour, size: 2 });
    age(cluster.configFile, 3600);
    return () => lab.stop();
  });

  test('a status name that no server has is refused at the start', async () => {
    const { code, stderr } = await once(...lab.flags, '--watch', 'Status:status:Threads_runing:>:1');
    expect([code, stderr]).toEqual([2, expect.stringContaining('Did you mean Threads_running')]);
  });

  test('a rate is the growth of a counter, whoever else asks for the InnoDB report', async () => {
    // MariaDB does not count rows.
    const rule = `Status:innodb:${flavour === 'mysql' ? 'Innodb_rows_inserted_sec' : 'Innodb_buffer_pool_pages_created_sec'}:>:0`;
    const { child, output } = start([
      'watch',
      ...sentinel,
      ...PATIENT,
      dsn(cluster.master),
      '--watch',
      rule,
      '--interval',
      '0.1',
      '-v',
    ]);
    onTestFinished(() => child.kill());
    await waitFor('an idle check', () => output.stdout.includes('value 0 ok'));
    output.stdout = '';
    await cluster.master.sql(`INSERT INTO app.t (v) VALUES ${Array(5000).fill('(1)')}; SHOW ENGINE INNODB STATUS`);
    await waitFor('the load and its end', () => /crossed.*value 0 ok/s.test(output.stdout));
    // Checks are at least the interval apart, so no true rate is higher.
    for (const [, rate] of output.stdout.matchAll(/value ([\d.]+)/g))
      expect(Number(rate)).toBeLessThanOrEqual(5000 / 0.09);
  });

  test("every example rule of mk-loadavg's manual gives a value", async () => {
    const { code, stdout, stderr } = await once(dsn(cluster.replicas[0]), '--watch', EXAMPLES.join());
    expect([code, stderr]).toEqual([0, '']);
    for (const rule of EXAMPLES) expect(stdout).toMatch(new RegExp(`${rule} value [\\d.]+ (ok|crossed)$`, 'm'));
  });

  test('every InnoDB name gives a value or says that the server has none, and a lock wait shows', async () => {
    const wait = await holdLockWait(cluster.master);
    // The report counts a wait in whole seconds.
    await waitFor('a second of waiting', async () =>
      /HAS BEEN WAITING (\d{7,} us|[1-9]\d* SEC)/.test(
        (await cluster.master.sql('SHOW ENGINE INNODB STATUS'))[0].Status,
      ),
    );
    const { stdout, stderr } = await once(
      '-S',
      cluster.master.socket,
      '-u',
      'root',
      '--watch',
      INNODB_NAMES.map((name) => `Status:innodb:${name}:>:0`).join(),
    );
    await wait.release();
    for (const name of INNODB_NAMES) expect(stdout.includes(`:${name}:`), name).not.toBe(stderr.includes(`:${name}:`));
    for (const name of ['lock_wait_time', 'row_locks', 'mysql_tables_locked'])
      expect(stdout).toMatch(new RegExp(`:${name}:>:0 value [\\d.]+ crossed`));
  });

  test('an MHA rule from a --config file hands the cluster to the command', async () => {
    const file = join(lab.root, 'mha-calls');
    const config = write(
      join(lab.root, 'watch.conf'),
      '# A comment\r\nwatch = "MHA:manager:state:!=:PING_OK"\r\nand\r\n',
    );
    await once('--config', config, ...lab.flags, ...record(file));
    await expect
      .poll(() => lines(file), { timeout: 30_000 })
      .toEqual(['orders||MHA:manager:state:!=:PING_OK|NOT_RUNNING']);
  });

  test('a daemon keeps its pid file, refuses a twin, hides its password, and ends on --stop', async () => {
    const [pid, log, own] = ['pid', 'log', 'own-sentinel'].map((name) => join(lab.root, name));
    const args = [
      'watch',
      dsn(cluster.master),
      '--watch',
      EXAMPLES[0],
      '--daemonize',
      '--pid',
      pid,
      '--log',
      log,
      '-v',
      '--sentinel',
      own,
      '--run-time',
      '3m',
    ];
    expect(await run(args)).toMatchObject({ code: 0, stdout: '' });
    const daemon = Number(lines(pid)[0]);
    expect(readFileSync(`/proc/${daemon}/cmdline`, 'utf8')).not.toContain(MHA_ACCOUNT.password);
    expect(await run(args)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(`process ${daemon} is still running`),
    });
    await run(['watch', '--stop', '--sentinel', own]);
    await waitFor('the daemon to end', () => !isRunning(daemon));
    expect([existsSync(pid), lines(log)[0]]).toEqual([false, expect.stringContaining(EXAMPLES[0])]);
  });

  test('real load triggers the command, and again after the server has been restarted', async () => {
    const file = join(lab.root, 'load-calls');
    const rule = 'Processlist:state:User sleep:count:>:2';
    const { child, output } = start([
      'watch',
      ...sentinel,
      ...lab.flags,
      '--watch',
      rule,
      '--interval',
      '0.2',
      '--wait',
      '0.5',
      '-v',
      ...record(file),
    ]);
    onTestFinished(() => child.kill());
    const addLoad = async () => {
      for (const _client of [1, 2, 3]) (await cluster.master.connect()).query('SELECT SLEEP(600)').catch(() => {});
    };
    await waitFor('a quiet reading', () => output.stdout.includes('value 0 ok'));
    expect(lines(file)).toEqual([]);
    await addLoad();
    expect(await waitFor('the command', () => lines(file)[0])).toBe(`orders|${cluster.master.id}|${rule}|3`);

    await cluster.master.kill();
    await waitFor('the loss to be noticed', () => output.stderr.includes('cannot be read'));
    await cluster.master.start();
    const before = lines(file).length;
    await addLoad();
    await waitFor('the command again', () => lines(file).length > before);
  });
});
