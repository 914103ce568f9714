import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import stringWidth from 'string-width';
import { beforeAll, expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { EXPORTER } from '../../lab/monitors.ts';
import { waitFor } from '../../lab/processes.ts';
import { Terminal } from '../../lab/tmux.ts';
import { causeDeadlock, causeForeignKeyError, holdLockWait } from '../../lab/trouble.ts';
import { fileLab, testLab, write, writeCluster, writeStatus } from '../support/scratch.ts';
import { fixture, startScriptedMysql } from '../support/scripted-mysql.ts';

const lab = fileLab();
let cluster;

function top(args = [], { size, settings, from = lab } = {}) {
  const own = testLab();
  const flags = [
    ...from.flags,
    '--status-source',
    'file',
    '-d',
    '0.3',
    '--config',
    settings ?? join(own.root, 'top.json'),
  ];
  return new Terminal(own, [EXPORTER, 'top', ...flags, ...args], size);
}
const onMaster = (...args) => ['-S', cluster.master.socket, '-u', 'root', ...args];

beforeAll(async () => {
  cluster = await LabCluster.create(lab, { name: 'orders' });
  writeStatus({ statusFile: `${cluster.workdir}/orders.master_status.health` }, undefined, {
    master: cluster.master.host,
  });
});

test('opens on the fleet, goes to a cluster and a server, helps, pauses, resizes, and restores the terminal', async () => {
  const terminal = top();
  await terminal.shows(/orders +ready +PING_OK.*master.*├─ \S+ +candidate +0s +replica/s);
  terminal.press('Down', 'Enter');
  await terminal.shows(`[Q] Queries  orders ${cluster.master.id}`);
  terminal.press('n');
  await terminal.shows(`orders ${cluster.servers[1].id}`);
  terminal.press('Tab', 'M');
  await terminal.shows(/\[M\] Replication {2}orders {2}every.*Replica IO thread/s);
  terminal.press('@');
  terminal.enter(cluster.servers[2].host);
  await terminal.shows(`Replication  ${cluster.servers[2].id}`);
  terminal.press('?');
  await terminal.shows('stop this replica');
  terminal.press('Space', 'p');
  await terminal.shows('PAUSED');
  terminal.tmux('resize-window', '-x', '40', '-y', '6');
  await terminal.shows(/^\[M\] Replication.*…$/m);
  terminal.press('q');
  await terminal.shows('exit 0  icanon');
  expect(terminal.tmux('display', '-p', '#{alternate_on} #{cursor_flag}').trim()).toBe('0 1');
});

test('a lock wait appears with its blocker, and killing the blocker frees the waiter', async () => {
  const wait = await holdLockWait(cluster.master);
  const guarded = top(['-m', 'L', '--read-only']);
  const row = new RegExp(`${cluster.master.id} +${wait.blockerId} +[\\d:]+ +\\(idle\\) +${wait.waiterId} `);
  await guarded.shows(row);
  guarded.press('k', 'y');
  await guarded.shows(row);
  guarded.press('k');
  await guarded.shows('--read-only is set');

  const terminal = top(['-m', 'T']);
  await terminal.shows(/LOCK WAIT.*amount = 200/);
  terminal.press('L');
  await terminal.shows(row);
  for (const [answer, outcome] of [
    ['n', 'Nothing was changed'],
    ['y', 'Ran KILL'],
  ]) {
    expect(await cluster.master.status('Innodb_row_lock_current_waits')).toBe(1);
    terminal.press('k');
    await terminal.shows(new RegExp(`On ${cluster.master.id}\\s+KILL CONNECTION ${wait.blockerId}\\b`));
    terminal.press(answer);
    await terminal.shows(outcome);
  }
  expect((await wait.waiter)[0].affectedRows).toBe(1);
  await wait.release();
});

test('a deadlock and a foreign key error appear in their modes', async () => {
  await causeDeadlock(cluster.master);
  await causeForeignKeyError(cluster.master);
  const terminal = top(['-m', 'D'], { size: [200, 50] });
  expect(await terminal.shows(/Yes .*UPDATE shop\.stock/)).toMatch(
    /No .*UPDATE shop\.stock.*RECORD +X +shop +stock +PRIMARY/s,
  );
  terminal.press('F');
  await terminal.shows(/Constraint +sale_of_stock.*Parent table +stock.*INSERT INTO shop\.sale/s);
});

test('query text cannot drive the terminal, wide text stays aligned, and a query can be read, explained and killed', async () => {
  const comments = ['\x1b]2;owned\x07\x1b[2J %s ^r', '注文を確認する'.repeat(30)];
  const clients = await Promise.all(comments.map(() => cluster.master.connect()));
  await cluster.master.sql('INSERT INTO app.t (v) VALUES (1), (2)');
  const ended = clients.map((client, index) =>
    client.query(`SELECT /* ${comments[index]} */ SLEEP(300) FROM app.t`).catch((error) => error),
  );
  const terminal = top(onMaster());
  await terminal.shows('%s ^r');
  terminal.press('c', 'C-u');
  terminal.enter('info user');
  const screen = await terminal.shows(/Query +User/);
  expect(terminal.tmux('display', '-p', '#{pane_title}')).not.toContain('owned');
  const rows = screen.split('\n').filter((line) => line.startsWith('SELECT'));
  expect(rows.map((line) => stringWidth(line.slice(0, line.lastIndexOf('root'))))).toEqual([116, 116]);

  terminal.press('/');
  terminal.enter('info 注文');
  await terminal.shows((text) => text.includes('filtered') && !text.includes('%s ^r'));
  terminal.press('f');
  await terminal.shows(/SLEEP\(300\)\s+FROM\s+app\.t/);
  terminal.press('Space', 'e');
  await terminal.shows(/select_type: SIMPLE\s+table: t/);
  terminal.press('Space', 'x');
  await terminal.shows(`KILL QUERY ${clients[1].threadId}`);
  terminal.press('y');
  await ended[1];
  await cluster.master.sql(`KILL ${clients[0].threadId}`);
  await clients[1].end();
});

test('stops and starts a replica, and purges only what every readable replica is done with', async () => {
  const [, first, second] = cluster.servers;
  const logs = async () =>
    (await cluster.master.sql('SHOW BINARY LOGS')).map(({ Log_name }) => Log_name.slice(-1)).join('');
  const terminal = top(['-m', 'M']);
  const confirm = async (keys, statement) => {
    terminal.press(...keys);
    await terminal.shows(new RegExp(`${statement}\n.*Run this`, 's'));
    terminal.press('y');
    await terminal.shows('Ran ');
  };
  await cluster.master.sql('FLUSH BINARY LOGS; INSERT INTO app.t (v) VALUES (3)');
  await Promise.all([first, second].map((replica) => replica.catchUpWith(cluster.master)));
  // The servers answer in any order, and the cursor is on the top row of those that have.
  await terminal.shows(
    (screen) =>
      [first, second].every(({ id }) => screen.split(`\n${id}  `).length === 4) &&
      screen.indexOf(first.id) < screen.indexOf(second.id) &&
      screen.includes(`${cluster.master.id}  mysql-bin`),
  );
  await confirm(['o'], `On ${first.id}\\s+STOP SLAVE`);
  await cluster.master.sql('FLUSH BINARY LOGS; INSERT INTO app.t (v) VALUES (4)');
  await waitFor('the master to notice', async () => {
    await cluster.master.sql('INSERT INTO app.t (v) VALUES (5)');
    return (
      (await cluster.master.sql('SHOW PROCESSLIST')).filter(({ Command }) => Command === 'Binlog Dump').length === 1
    );
  });
  const toMaster = ['End', 'Up', 'Up'];

  second.signal('SIGSTOP');
  terminal.press(...toMaster);
  await terminal.shows(`${second.id}: the server did not answer`);
  terminal.press('End', 'Up', 'b');
  await terminal.shows(`The purge is refused: ${second.id} cannot be read`);
  second.signal('SIGCONT');
  await terminal.shows((screen) => screen.split(`\n${second.id}  `).length === 4);
  expect(await logs()).toBe('123');

  await confirm([...toMaster, 'b'], `On ${cluster.master.id}\\s+PURGE BINARY LOGS TO 'mysql-bin.000002'`);
  expect(await logs()).toBe('23');
  await confirm(['Home', 'a'], `On ${first.id}\\s+START SLAVE`);
  expect((await first.replicaStatus()).Slave_SQL_Running).toBe('Yes');
});

test('columns, filters, colours and variable sets of our own are kept, and a plugin adds more', async () => {
  const settings = join(lab.root, 'kept.json');
  const first = top(onMaster('-m', 'C'), { settings });
  await first.shows('com_select');
  for (const [key, text] of [
    ['n', 'double = value * 2'],
    ['f', 'shows = name =~ "show_(status|variables)"'],
    ['o', 'magenta value > 0'],
  ]) {
    first.press('^', key);
    first.enter(text);
  }
  first.press('^', 'f');
  first.enter('typo = vaule > 1');
  await first.shows('Did you mean value?');
  first.press('S', 'c');
  first.enter('mine');
  first.enter('Questions/Uptime as QPS, max_connections');
  first.press('s', 'i');
  await first.shows(/incremental.*QPS +max_connections\n[\d:]+ +[\d.]+ +151/s);
  first.press('q');
  await first.shows('exit 0');
  expect(JSON.parse(readFileSync(settings, 'utf8'))).toMatchObject({
    formatVersion: 1,
    intervalSeconds: 2,
    variableSet: 'mine',
  });

  const plugin = write(
    join(lab.root, 'plugin.mjs'),
    `export default { columns: { cmd_summary: [{ id: 'loud', title: 'Loud', value: (row) => row.name.toUpperCase() }] },
      tables: [{ id: 'engines', title: 'Engines', mode: 'C', sql: 'SHOW ENGINES', columns: [{ id: 'engine', title: 'Engine' }] }] };`,
  );
  const second = top(onMaster('-m', 'C', '--plugin', plugin, '--color'), { settings });
  const screen = await second.shows(/COM_SHOW_STATUS.*Engines.*InnoDB/s);
  const [, value, double] = /^com_show_status +(\d+) .* (\d+)$/m.exec(screen);
  expect([Number(double), screen.includes('com_select')]).toEqual([value * 2, false]);
  expect(second.tmux('capture-pane', '-pe')).toContain('[35m');
});

test('only what is on view is read, and a silent server holds up nothing', async () => {
  const own = testLab();
  const [seen, silent, unseen] = await Promise.all(
    [{}, { onConnect: () => {} }, {}].map((script) => startScriptedMysql(own, script)),
  );
  writeCluster(own, 'a', { servers: [silent.id, seen.id] });
  writeCluster(own, 'b', { servers: [unseen.id] });
  const terminal = top(['-m', 'B', '--cluster', 'a', '--timeout', '1h'], { from: own });
  await terminal.shows(new RegExp(`Buffer pool.*${seen.id}.*still waiting for ${silent.id}`, 's'));
  expect(new Set(seen.seen.statements.filter((sql) => sql.startsWith('SHOW')))).toEqual(
    new Set(['SHOW PROCESSLIST', 'SHOW ENGINE INNODB STATUS']),
  );
  expect(unseen.seen.connections).toBe(0);
});

test('follows a file, and restores the terminal on a signal', async () => {
  const report = fixture('innodb-status.txt');
  const file = write(join(testLab().root, 'error.log'), report);
  const terminal = top([file]);
  await terminal.shows('amount = 200');
  write(file, report + report.replace('amount = 200', 'amount = 777'));
  await terminal.shows('amount = 777');
  const shell = terminal.tmux('display', '-p', '#{pane_pid}').trim();
  process.kill(Number(readFileSync(`/proc/${shell}/task/${shell}/children`, 'utf8')), 'SIGTERM');
  await terminal.shows('exit 0  icanon');
  expect(terminal.tmux('display', '-p', '#{alternate_on}').trim()).toBe('0');
});
