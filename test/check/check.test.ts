import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { parseRange } from '../../src/check/range.ts';
import { CounterState } from '../../src/check/state.ts';
import { run } from '../support/cli.ts';
import { age, fileLab, testLab, write, writeCluster, writeStatus } from '../support/scratch.ts';
import { pairs, startScriptedMysql, table } from '../support/scripted-mysql.ts';

const lab = fileLab();
let cluster;

async function check(...args) {
  const { code, stdout } = await run(['check', '--statefilesdir', lab.folder('state'), ...args]);
  expect(stdout).toMatch(/^(OK|WARNING|CRITICAL|UNKNOWN) - [^\n|]*(\|[^\n|]*)?\n$/);
  return `${code} ${stdout.trim()}`;
}
const onMaster = (...args) => check('--socket', cluster.master.socket, '-u', 'root', ...args);
const onScripted = async (script, ...args) =>
  check('-H', '127.0.0.1', '-P', String((await startScriptedMysql(lab, script)).port), ...args);

beforeAll(async () => {
  cluster = await LabCluster.create(lab, { name: 'orders' });
});

test('a range alarms outside its ends, and with @ between them', () => {
  fc.assert(
    fc.property(fc.integer({ min: -9, max: 9 }), fc.nat(9), fc.integer({ min: -20, max: 20 }), (low, span, value) => {
      const high = low + span;
      const expected = {
        [`${low}:${high}`]: value < low || value > high,
        [`${low}:`]: value < low,
        [`~:${high}`]: value > high,
        [span]: value < 0 || value > span,
      };
      for (const [range, alarms] of Object.entries(expected))
        expect([parseRange(range)(value), parseRange(`@${range}`)(value)]).toEqual([alarms, !alarms]);
    }),
  );
});

test.each([
  [[]],
  [['--mode', 'uptme']],
  [['--mode', 'uptime', '-w', '9:1']],
  [['--mode', 'uptime', '--nonsense']],
  [['--mode', 'sql']],
  [['--mode', 'mha-manager', '--config-dir', '/nonexistent']],
])('%j is UNKNOWN', async (args) => expect(await check(...args)).toMatch(/^3 UNKNOWN - /));

test('a silent server is UNKNOWN at the timeout', async () => {
  expect(await onScripted({ onConnect: () => {} }, '--mode', 'uptime', '-t', '1')).toMatch(/^3 UNKNOWN - timed out/);
});

describe('counter state', () => {
  const state = (content, settings = {}) => {
    const path = join(testLab().root, 'state.json');
    if (content) write(path, content);
    return {
      path,
      differences: new CounterState({ path, lookbackSeconds: 0, uptime: 1000, ...settings }).differences({
        n: '9007199254741000',
      }),
    };
  };
  // Format version 1, as released. Later versions have to read this.
  const stored = (...samples) =>
    JSON.stringify({
      formatVersion: 1,
      samples: samples.map(([ago, n]) => ({ time: Date.now() / 1000 - ago, uptime: 1000 - ago, counters: { n } })),
    });

  test('gives exact differences since the last run, or over the lookback', () => {
    const content = stored([500, '0'], [200, '9007199254740901'], [100, '9007199254740993']);
    expect(state(content).differences).toEqual({
      delta: { n: 7 },
      seconds: expect.closeTo(100, -1),
      isSinceStart: false,
    });
    expect(state(content, { lookbackSeconds: 300 }).differences).toMatchObject({
      delta: { n: 99 },
      seconds: expect.closeTo(200, -1),
    });
  });

  test.each([
    ['a first run', undefined],
    ['a damaged file', '{"formatVersion":1,"samples":[{"time":"x"},null]}'],
    ['a cut file', '{"form'],
    ['a restart', stored([2000, '5'])],
    ['a counter that was set back', stored([10, '9999999999999999'])],
  ])('%s counts from the start of the server, and leaves a good file', (_, content) => {
    const { path, differences } = state(content);
    expect(differences).toMatchObject({ seconds: 1000, isSinceStart: true });
    expect(JSON.parse(readFileSync(path, 'utf8'))).toMatchObject({
      formatVersion: 1,
      samples: [{ counters: { n: '9007199254741000' } }],
    });
    expect(readdirSync(join(path, '..')).filter((name) => name.endsWith('.tmp'))).toEqual([]);
  });
});

test('nothing to take a ratio of is no alarm', async () => {
  const status = pairs({ Uptime: 99_999, Created_tmp_tables: 0, Created_tmp_disk_tables: 0 });
  expect(await onScripted({ status }, '--mode', 'tmp-disk-tables')).toMatch(
    /^0 .*no activity.*pct_tmp_table_on_disk=0\.00%/,
  );
  expect(await onScripted({ status }, '--mode', 'qcache-hitrate')).toMatch(/^0 .*query cache is off/);
});

test('the worst channel decides, unless one is named', async () => {
  const replica = table(
    ...[
      ['a', 0],
      ['b', 15],
    ].map(([Channel_Name, Seconds_Behind_Source]) => ({ Channel_Name, Seconds_Behind_Source })),
  );
  expect(await onScripted({ replica }, '--mode', 'slave-lag')).toMatch(/^1 .*slave_lag=15;10;20$/);
  expect(await onScripted({ replica }, '--mode', 'slave-lag', '--name', 'a')).toMatch(/^0 /);
});

test.each([
  'DELETE FROM app.t',
  'DROP TABLE app.t',
  'SET GLOBAL read_only = 1',
  '/*!DROP TABLE app.t*/',
  'SELECT app.sneak()',
  'CALL app.wreck()',
  "SELECT 1 INTO OUTFILE 'out'",
  'SELECT 1; DROP TABLE app.t',
])('--mode sql cannot run %s', async (sql) => {
  await cluster.master.sql(`REPLACE INTO app.t VALUES (1, 1); CREATE OR REPLACE PROCEDURE app.wreck() DROP TABLE app.t;
      CREATE OR REPLACE FUNCTION app.sneak() RETURNS INT DETERMINISTIC BEGIN DELETE FROM app.t; RETURN 0; END`);
  expect(await onMaster('--mode', 'sql', '--name', sql)).toMatch(/^3 /);
  expect(await cluster.master.sql('SELECT COUNT(*) AS n, @@read_only AS r FROM app.t')).toEqual([{ n: '1', r: '0' }]);
});

test('user-security passes over roles, locks and socket logins, and leads with the worst', async () => {
  const row = (User, Host, plugin, more) => ({
    User,
    Host,
    plugin,
    authentication_string: '',
    account_locked: 'N',
    ...more,
  });
  const safe = [
    row('root', 'localhost', 'auth_socket'),
    row('role', '%', 'caching_sha2_password', { account_locked: 'Y' }),
    row('ldap', 'web1', 'authentication_ldap_simple'),
  ];
  const withUsers = (...rows) =>
    onScripted(
      { override: (sql) => (sql.includes('mysql.user') ? table(...rows) : undefined) },
      '--mode',
      'user-security',
    );
  expect(await withUsers(...safe)).toMatch(/^0 /);
  expect(
    await withUsers(
      row('app', 'web1', 'mysql_native_password'),
      ...safe,
      row('root', '%', 'caching_sha2_password', { authentication_string: 'x' }),
    ),
  ).toMatch(/^2 CRITICAL - root can log in from anywhere.*without a password: 'app'@'web1'/);
  await cluster.master.sql(
    "CREATE USER local@localhost IDENTIFIED VIA unix_socket; CREATE USER both@localhost IDENTIFIED VIA unix_socket OR mysql_native_password USING PASSWORD('')".replace(
      'both',
      'either',
    ),
  );
  const onMariaDb = await onMaster('--mode', 'user-security');
  expect(onMariaDb).toMatch(/^1 .*'either'@'localhost'/);
  expect(onMariaDb).not.toMatch(/'local'@|mariadb\.sys/);
});

test('across the fleet the worst server decides, and the master is not asked to be a replica', async () => {
  expect(await check(...lab.flags, '--mode', 'replication-threads')).toBe('0 OK - 2 of 2 servers OK');
  await cluster.servers[2].sql('STOP SLAVE IO_THREAD');
  expect(await check(...lab.flags, '--mode', 'replication-threads')).toBe(
    `2 CRITICAL - ${cluster.servers[2].id}: the IO thread is not running, 1 of 2 servers OK`,
  );
  expect(await check(...lab.flags, '--mode', 'threads-running')).toContain(`${cluster.master.id}_threads_running=`);
  expect(await onMaster('--mode', 'replication-threads')).toMatch(/^1 .*not a replica/);
  await cluster.servers[2].follow(cluster.master);
});

test('the MHA modes', async () => {
  const own = testLab();
  age(writeCluster(own, 'stopped').file, 3600);
  writeStatus(writeCluster(own, 'fine', { servers: ['127.0.0.1:1', '127.0.0.1:2'] }));
  expect(await check(...own.flags, '--mode', 'mha-manager')).toMatch(
    /^2 CRITICAL - stopped: the manager is NOT_RUNNING, 1 of 2 clusters OK/,
  );
  expect(await check(...own.flags, '--mode', 'mha-manager', '--cluster', 'fine')).toBe(
    '0 OK - fine: the manager is PING_OK | status_code=0',
  );
  expect(await check(...own.flags, '--mode', 'mha-manager', '--cluster', 'misspelt')).toMatch(/^3 /);
  expect(await check(...own.flags, '--mode', 'mha-failover-ready', '--cluster', 'fine')).toMatch(/^3 .*server_unread/);

  writeStatus({ statusFile: `${cluster.workdir}/orders.master_status.health` }, undefined, {
    master: cluster.master.host,
  });
  const ready = () => check(...lab.flags, '--mode', 'mha-failover-ready');
  expect(await ready()).toMatch(/^0 .*ready to fail over to /);
  await cluster.servers[1].sql('SET GLOBAL read_only = 0');
  expect(await ready()).toMatch(/^1 .*writable_replica/);
  write(`${cluster.workdir}/orders.failover.error`, '');
  expect(await ready()).toMatch(/^2 .*failover_error_marker/);
});

test('the example extension queries, judges and remembers', async () => {
  await cluster.master.sql('CREATE TABLE app.jobs (id INT PRIMARY KEY); INSERT INTO app.jobs VALUES (1), (2)');
  const queue = (mode, ...more) =>
    onMaster(
      '--extensions-dir',
      resolve('nagios/extensions'),
      '--mode',
      `my-queue-${mode}`,
      '--name',
      'app.jobs',
      ...more,
    );
  expect(await queue('length', '-w', '1')).toBe('1 WARNING - 2 jobs are waiting | waiting=2;1;1000;0');
  await queue('rate');
  await cluster.master.sql('INSERT INTO app.jobs VALUES (7)');
  expect(await queue('rate')).toMatch(/^0 OK - 5 new jobs in /);
});

test.each([
  ['throw new Error("a | b\\nc")', 'failed: a ¦ b c'],
  ['await new Promise(() => {})', 'timed out'],
  ['for (;;);', 'timed out'],
  ['console.log("OK - fine"); process.exit(0)', 'without a result'],
  ['', 'no message'],
  ['await check.query("DROP TABLE app.t")', 'only reading'],
  ['this is not JavaScript', 'failed'],
])('an extension that does %j is UNKNOWN', async (body, cause) => {
  const folder = testLab().root;
  write(join(folder, 'bad.mjs'), `export default async (check) => { ${body} }`);
  const timeout = cause === 'timed out' ? '4' : '60';
  expect(await onMaster('--extensions-dir', folder, '--mode', 'my-bad-thing', '-t', timeout)).toMatch(
    new RegExp(`^3 .*${cause}`),
  );
});
