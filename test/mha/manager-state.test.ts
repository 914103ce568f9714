import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { waitFor } from '../../lab/processes.ts';
import { parseManagerFlags } from '../../src/mha/manager-process.ts';
import { MANAGER_STATES, STATE_CODES } from '../../src/mha/manager-states.ts';
import { ProcessTable } from '../../src/mha/process-table.ts';
import { readStatusFile } from '../../src/mha/status-file.ts';
import { collectMetrics } from '../support/formats.ts';
import { age, testLab, write, writeCluster, writeScript, writeStatus } from '../support/scratch.ts';
import { asAnotherUser } from '../support/unprivileged.ts';

const endedPid = () => spawnSync('true').pid;

async function states(lab, flags, options) {
  const metrics = await collectMetrics([...lab.flags, '--collectors', 'mha', ...flags], options);
  const current = metrics.all('mha_manager_state').filter(({ value }) => value === 1);
  for (const { labels } of current) {
    const cluster = { mha_cluster: labels.mha_cluster };
    expect(metrics.value('mha_manager_status_code', cluster)).toBe(STATE_CODES[labels.state]);
    expect(metrics.value('mha_manager_up', cluster)).toBe(Number(labels.state === 'PING_OK'));
  }
  return Object.fromEntries(current.map(({ labels }) => [labels.mha_cluster, labels.state]));
}

test('the status file and the real masterha_check_status agree in every state', async () => {
  const lab = testLab();
  const expected = {};
  const add = (name, state, prepare) => {
    expected[name] = state;
    prepare(writeCluster(lab, name));
  };
  const derived = ['UNKNOWN', 'NOT_RUNNING', 'PARTIALLY_RUNNING', 'TIMESTAMP_OLD'];
  for (const state of MANAGER_STATES.filter((each) => !derived.includes(each))) {
    add(state, state, (cluster) => writeStatus(cluster, `${STATE_CODES[state]}:${state}`));
  }
  add('no-file', 'NOT_RUNNING', () => {});
  add('killed', 'NOT_RUNNING', (cluster) => writeStatus(cluster, '0:PING_OK', { pid: endedPid() }));
  add('hung', 'TIMESTAMP_OLD', ({ statusFile }) => age(write(statusFile, `${process.pid}\t0:PING_OK\tmaster:a`), 12));
  add('long-failover', 'FAILOVER_RUNNING', ({ statusFile }) =>
    age(write(statusFile, `${process.pid}\t50:FAILOVER_RUNNING\tmaster:a`), 99),
  );
  add('empty', 'UNKNOWN', ({ statusFile }) => write(statusFile, ''));
  add('garbled', 'UNKNOWN', (cluster) => writeStatus(cluster, '7:DANCING'));

  for (const source of ['file', 'command', 'auto'])
    expect(await states(lab, ['--status-source', source]), source).toEqual(expected);
});

// Linux hands orphans to init, so each side has to be shown a process table with such a child in it.
test('both call a dead manager with a live child PARTIALLY_RUNNING', async () => {
  const lab = testLab();
  const cluster = writeCluster(lab, 'app');
  const pid = endedPid();
  writeStatus(cluster, '0:PING_OK', { pid });
  write(join(lab.root, 'proc/4242/stat'), `4242 (perl) S ${pid} ${pid}`);
  // MHA notices children only when there are at least two.
  writeScript(lab, 'ps', 'echo "  PID TTY"; echo " 4242 ?"; echo " 4243 ?"');
  const env = { PATH: `${lab.folder('scripts')}:${process.env.PATH}` };
  expect((await readStatusFile(cluster.statusFile, new ProcessTable(join(lab.root, 'proc')))).state).toBe(
    'PARTIALLY_RUNNING',
  );
  expect(await states(lab, ['--status-source', 'command'], { env })).toEqual({ app: 'PARTIALLY_RUNNING' });
});

test('auto asks the command only about managers that the file does not show alive, and its answer stands', async () => {
  const lab = testLab();
  writeStatus(writeCluster(lab, 'live'));
  const { file } = writeCluster(lab, 'it is $(stopped)');
  const calls = join(lab.root, 'calls');
  const command = writeScript(lab, 'check', `echo "$1|$2" >> ${calls}; echo starting; exit 10`);
  expect(await states(lab, ['--check-command', `${command} 'two words'`])).toEqual({
    live: 'PING_OK',
    'it is $(stopped)': 'INITIALIZING_MONITOR',
  });
  expect(readFileSync(calls, 'utf8')).toBe(`two words|--conf=${file}\n`);
});

test('when the command is missing or broken the file stands, and with neither the state is UNKNOWN with the cause', async () => {
  const lab = testLab();
  writeCluster(lab, 'stopped');
  write(writeCluster(lab, 'empty').statusFile, '');
  const missing = ['--check-command', join(lab.root, 'absent')];
  const broken = ['--check-command', writeScript(lab, 'broken', 'echo "Cannot locate MHA/Config.pm" >&2; exit 2')];
  expect(await states(lab, missing)).toEqual({ stopped: 'NOT_RUNNING', empty: 'UNKNOWN' });
  expect(await states(lab, [...broken, '--status-source', 'command'])).toEqual({
    stopped: 'UNKNOWN',
    empty: 'UNKNOWN',
  });
  expect((await collectMetrics([...lab.flags, ...broken])).stderr).toMatch(/empty: .*is empty.*Cannot locate MHA/);
});

test.for([0o644, 0o666])('another user gets the true state from a status file of mode %o', async (mode, context) => {
  const lab = testLab();
  const options = asAnotherUser(lab, context);
  const live = writeCluster(lab, 'live');
  writeStatus(live);
  chmodSync(live.statusFile, mode);
  writeStatus(writeCluster(lab, 'killed'), '0:PING_OK', { pid: endedPid() });
  expect(await states(lab, [], options)).toEqual({ live: 'PING_OK', killed: 'NOT_RUNNING' });
  expect((await states(lab, ['--status-source', 'command'], options)).live).toBe('PING_OK');
});

test("a manager's own work directory counts, and its status file is not taken for a namesake's", async () => {
  const lab = testLab();
  const moved = writeCluster(lab, 'moved');
  const app = writeCluster(lab, 'app');
  cpSync(app.file, join(lab.configDir, 'eu/app.cnf'));
  const program = write(join(lab.root, 'masterha_manager'), 'sleep 600;');
  const startManager = (...flags) => lab.start(['perl', program, ...flags]).pid;
  const pids = [
    startManager('--conf', moved.file, `--workdir=${lab.folder('other')}`),
    startManager(`--conf=${app.file}`),
  ];
  await waitFor('the managers', () => pids.every((pid) => new ProcessTable().argv(pid)[0] === 'perl'));
  writeStatus({ statusFile: join(lab.root, 'other/moved.master_status.health') }, '0:PING_OK', { pid: pids[0] });
  writeStatus(app, '0:PING_OK', { pid: pids[1] });
  for (const source of ['file', 'command']) {
    expect(await states(lab, ['--status-source', source])).toEqual({
      moved: 'PING_OK',
      app: 'PING_OK',
      'eu/app': 'NOT_RUNNING',
    });
  }
});

test("reads the manager's flags as Getopt::Long does", () => {
  expect(
    parseManagerFlags([
      '-conf',
      'a.cnf',
      '--IGNORE_LAST',
      '--last_failover_min=5',
      '--ignore',
      '--skip_change_master=1',
    ]),
  ).toEqual({
    conf: 'a.cnf',
    ignoreLastFailover: true,
    lastFailoverMinutes: '5',
  });
});
