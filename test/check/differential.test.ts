import { spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { findProgram, waitFor } from '../../lab/processes.ts';
import { MHA_ACCOUNT } from '../../lab/server.ts';
import { run } from '../support/cli.ts';
import { fileLab, write, writeScript } from '../support/scratch.ts';

const lab = fileLab();
const PEER = findProgram('check_mysql_health');
/** Every mode that the peer's own help lists. */
const MODES = [...spawnSync(PEER, ['--help'], { encoding: 'utf8' }).stdout.matchAll(/^ {7}([a-z][a-z-]+)\s*\(/gm)].map(
  ([, mode]) => mode,
);
const ALIASES = [
  'replication-slave-lag',
  'replication-slave-io-running',
  'replication-slave-sql-running',
  'querycache-hitrate',
  'querycache-lowmem-prunes',
  'myisam-keycache-hitrate',
  'innodb-bufferpool-hitrate',
  'innodb-bufferpool-wait-free',
  'innodb-log-waits',
];
const SQL_MODES = MODES.filter((mode) => mode !== 'cluster-ndbd-running');
const EXTRA = {
  sql: ['--name', 'SELECT COUNT(*), 2.5 FROM app.t', '--name2', 'Rows other'],
  'table-fragmentation': ['--database', 'app', '--name', 't'],
};
let cluster;

function summary(code, stdout) {
  const perfdata = [
    ...(stdout.split(' | ')[1] ?? '').matchAll(/(?:'([^']+)'|([^\s=]+))=[^;\s]*(?:;([^;\s]*);([^;\s]*))?/g),
  ];
  const range = (text) => text?.replace(/\.0+$/, '');
  return {
    code,
    labels: perfdata.map(([, quoted, plain]) => quoted ?? plain),
    thresholds: perfdata.slice(0, 1).map((match) => match.slice(3).map(range)),
  };
}

async function both(args, env = {}) {
  const theirs = spawnSync(PEER, [...args, '--statefilesdir', lab.folder('theirs')], {
    encoding: 'utf8',
    env: { ...process.env, ...env },
  });
  const ours = await run(['check', ...args, '--statefilesdir', lab.folder('ours')], { env });
  return {
    theirs: summary(theirs.status, theirs.stdout),
    ours: summary(ours.code, ours.stdout),
    story: `${args.join(' ')}\n${theirs.stdout}${ours.stdout}`,
  };
}

const login = ({ host, port }) => [
  '--hostname',
  host,
  '--port',
  String(port),
  '--username',
  MHA_ACCOUNT.user,
  '--password',
  MHA_ACCOUNT.password,
];

async function expectAgreement(server, modes, more = [], { ignoreThresholds = false } = {}) {
  const codes = new Set();
  for (const mode of modes) {
    const { ours, theirs, story } = await both([...login(server), '--mode', mode, ...(EXTRA[mode] ?? []), ...more]);
    expect({ ...ours, ...(ignoreThresholds && { thresholds: theirs.thresholds }) }, story).toEqual(theirs);
    codes.add(ours.code);
  }
  return [...codes].sort();
}

beforeAll(async () => {
  const flags = ['--query-cache-type=1'];
  cluster = await LabCluster.create(lab, { name: 'app', size: 2, flags: [flags, flags] });
  // Takes the ratios well clear of their thresholds, which the checks' own statements would otherwise cross.
  await cluster.master.sql('USE app; CREATE TABLE warm (id INT PRIMARY KEY) SELECT seq AS id FROM seq_1_to_50000');
  await cluster.replicas[0].catchUpWith(cluster.master);
  for (let count = 0; count < 200; count++)
    await cluster.replicas[0].sql('SELECT COUNT(*) FROM (SELECT RAND() FROM app.t GROUP BY 1) AS few');
  await waitFor('the rates since the start to settle', async () => (await cluster.replicas[0].status('Uptime')) > 5);
});

test('the peer has the 28 modes that we know of', () => expect(MODES).toHaveLength(28));

test('every mode and alias agrees on a healthy replica', async () => {
  expect(await expectAgreement(cluster.replicas[0], [...SQL_MODES, ...ALIASES])).toEqual(
    expect.arrayContaining([0, 2]),
  );
});

test('every mode agrees past its thresholds', async () => {
  await sleep(1100);
  const codes = await expectAgreement(
    cluster.replicas[0],
    SQL_MODES,
    ['--warning', '@0:999999', '--critical', '~:999999'],
    { ignoreThresholds: true },
  );
  expect(codes).toEqual([0, 1]);
});

test('the other flags agree', async () => {
  const [replica] = cluster.replicas;
  const mycnf = write(
    `${lab.root}/my.cnf`,
    `[probe]\nhost=${replica.host}\nport=${replica.port}\nuser=mha\npassword="${MHA_ACCOUNT.password}"\n`,
  );
  const ini = write(`${lab.root}/plugins.ini`, `[db]\nmycnf=${mycnf}\nmycnfgroup=probe\nwarning=0:\n`);
  for (const args of [
    ['--socket', replica.socket, '--user', 'root', '--mode', 'threads-running'],
    [`--extra-opts=db@${ini}`, '--mode=uptime', '--crit', '0:'],
    [
      ...login(replica),
      '--password',
      `rfc3986://${encodeURIComponent(MHA_ACCOUNT.password)}`,
      '-m',
      'keycache-hitrate',
      '--lookback',
      '600',
      '--labelformat',
      'groundwork',
    ],
    [...login(replica), '--mode', 'sql', '--name', 'select%207', '--units', 'KB', '--negate', 'critical=warning'],
    [...login(replica), '--mode', 'sql', '--name', 'SELECT @@version', '--name2', '!Maria', '--regexp'],
    [...login(replica), '--mode', 'sql', '--name', "SELECT 'text'"],
    [...login(replica), '--mode', 'sql', '--name', 'SELECT nothing'],
    [...login(replica), '--password', 'wrong', '--mode', 'uptime'],
    [...login(replica), '--mode', 'no-such-mode'],
  ]) {
    const { ours, theirs, story } = await both(args);
    expect([ours.code, ours.code === 3 || ours.labels], story).toEqual([
      theirs.code,
      theirs.code === 3 || theirs.labels,
    ]);
  }
});

test.each([
  ['id=3 @127.0.0.3  (mysql-8.0 ndb-8.0, Nodegroup: 0)', 0],
  ['id=3 (not connected, accepting connect from 127.0.0.3)', 2],
])('cluster-ndbd-running agrees on %j', async (node, code) => {
  const nodes = [
    '[ndbd(NDB)] 2 node(s)',
    'id=2 @127.0.0.2  (mysql-8.0 ndb-8.0)',
    node,
    '[ndb_mgmd(MGM)] 1 node(s)',
    'id=1 @127.0.0.1  (mysql-8.0)',
    '[mysqld(API)] 1 node(s)',
    'id=4 @127.0.0.4  (mysql-8.0)',
  ];
  writeScript(
    lab,
    'ndb_mgm',
    `cat ${write(`${lab.root}/nodes`, `Connected to Management Server at: 127.0.0.1:1186\nCluster Configuration\n${nodes.join('\n')}\n`)}`,
  );
  const { ours, theirs, story } = await both(['--hostname', '127.0.0.1', '--mode', 'cluster-ndbd-running'], {
    PATH: `${lab.folder('scripts')}:${process.env.PATH}`,
  });
  expect(ours, story).toEqual({ ...theirs, code });
  expect(theirs.code, story).toBe(code);
});

test('the replication modes agree on a master and with each thread stopped, and every mode on a dead server', async () => {
  const [replica] = cluster.replicas;
  const modes = SQL_MODES.filter((mode) => mode.startsWith('slave'));
  expect(await expectAgreement(cluster.master, modes)).toEqual([2]);
  for (const thread of ['IO', 'SQL']) {
    await replica.sql(`START SLAVE; STOP SLAVE ${thread}_THREAD`);
    await waitFor(
      'the other thread',
      async () => (await replica.replicaStatus())[`Slave_${thread === 'IO' ? 'SQL' : 'IO'}_Running`] === 'Yes',
    );
    expect(await expectAgreement(replica, modes)).toEqual([0, 2]);
  }
  await replica.kill();
  expect(await expectAgreement(replica, SQL_MODES)).toEqual([2]);
});
