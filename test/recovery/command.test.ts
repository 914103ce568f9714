import { existsSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../../lab/browser.ts';
import { EXPORTER, startExporter } from '../../lab/monitors.ts';
import { waitFor } from '../../lab/processes.ts';
import { Terminal } from '../../lab/tmux.ts';
import { PATIENT, run, start } from '../support/cli.ts';
import { testLab, write, writeCluster, writeStatus } from '../support/scratch.ts';
import { pairs, startScriptedMysql, table } from '../support/scripted-mysql.ts';

const GTIDS = 'aaaaaaaa-0000-0000-0000-000000000001:1-10';
const PASSWORD = 'long-replication-secret';
const named = ({ port }) => `127.0.0.1(127.0.0.1:${port})`;
const logOf = (...texts) => texts.map((text) => `Thu Jan  1 10:00:00 2026 - [info] ${text}\n`).join('');

/** After a failover with --remove_dead_master_conf. The old master is read-only, and fits. */
async function failedOver(override) {
  const lab = testLab();
  const [old, master] = await Promise.all(
    [1, 2].map((id) =>
      startScriptedMysql(lab, {
        variables: pairs({ log_bin: 'ON', gtid_mode: 'ON', read_only: id === 1 ? 'ON' : 'OFF', server_id: id }),
        position: table({ File: 'bin.000002', Position: 500, Executed_Gtid_Set: GTIDS }),
        override,
      }),
    ),
  );
  const log = write(
    `${lab.root}/manager.log`,
    logOf(`Master ${named(old)} is not reachable!`, 'Starting master failover.'),
  );
  const begun = readFileSync(log, 'utf8');
  write(log, begun + logOf(`Master failover to ${named(master)} completed successfully.`));
  const defaults = `manager_log=${log}\nrepl_user=repl\nrepl_password=${PASSWORD}`;
  const cluster = writeCluster(lab, 'app', { servers: [master.id], defaults });
  const args = (command, ...more) => [command, ...PATIENT, '--status-source', 'file', ...lab.flags, ...more];
  return { lab, old, cluster, args, stall: (text) => write(log, begun + logOf(text)) };
}

test('a section comes from a copy, without its password, and a server of another cluster is left alone', async () => {
  const { lab, old, cluster, args } = await failedOver();
  write(`${cluster.file}.bak`, `[server7]\nhostname=127.0.0.1\nport=${old.port}\nno_master=1\npassword=its-own\n`);
  const { stdout } = await run(args('recover'));
  expect(stdout).toMatch(/taken from \S+app\.cnf\.bak.*\[server7\].*no_master=1\s+password=<password>/s);
  writeCluster(lab, 'other', { servers: [old.id] });
  expect((await run(args('recover', '--cluster', 'app'))).stdout).not.toContain(old.id);
});

test('--apply needs --yes, runs once at a time, and does not pass on an error that quotes the password', async () => {
  let answer;
  const { args } = await failedOver((sql) =>
    sql.startsWith('CHANGE') ? new Promise((resolve) => (answer = resolve)) : undefined,
  );
  expect(await run(args('recover', '--apply'))).toMatchObject({ code: 2, stderr: expect.stringContaining('--yes') });
  const { ended } = start(args('recover', '--apply', '--yes'));
  await waitFor('the statement', () => answer);
  const second = await run(args('recover', '--apply', '--yes'));
  expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining('Another recover') });
  answer({ errno: 1470, message: `String '${PASSWORD.slice(0, 16)}' is too long` });
  const { code, stdout, stderr } = await ended;
  expect([code, stderr]).toEqual([1, expect.stringContaining('error 1470')]);
  expect(stdout + stderr).not.toContain(PASSWORD.slice(0, 16));
});

test('a stalled failover stops --apply, leads the status, and is a metric', async () => {
  const { cluster, args, stall } = await failedOver();
  stall('Waiting all logs to be applied..');
  writeStatus(cluster, '50:FAILOVER_RUNNING');
  const marker = write(`${cluster.workdir}/app.failover.complete`, '');
  const { code, stderr } = await run(args('recover', '--apply', '--yes'));
  expect([code, stderr, existsSync(marker)]).toEqual([1, 'Nothing is changed while a failover is running.\n', true]);
  expect((await run(args('status'))).stdout.split('\n')[1]).toMatch(/next step: .*waits for the new master to apply/);
  expect((await run(args('collect'))).stdout).toMatch(/^mha_running_failover,\S*waits_for=new_master seconds=\d+i/m);
  expect((await run(args('collect', '--format', 'prometheus'))).stdout).toMatch(
    /^mha_failover_running_seconds\{.*waits_for="new_master".*\} \d+/m,
  );
});

test('on a terminal --apply asks first, and changes nothing unless told yes', async () => {
  const changes = [];
  const { lab, args } = await failedOver((sql) => void (sql.startsWith('CHANGE') && changes.push(sql)));
  const answer = async (text) => {
    const terminal = new Terminal(lab, [EXPORTER, ...args('recover', '--apply')], [160, 100]);
    await terminal.shows('Carry out the safe steps on app?');
    terminal.press(text, 'Enter');
    return terminal.shows('exit 1');
  };
  expect([await answer('n'), changes]).toEqual([expect.stringContaining('Nothing was changed.'), []]);
  await answer('y');
  expect(changes).not.toEqual([]);
});

test('the status page leads with the next step', async () => {
  const { lab, cluster } = await failedOver();
  write(`${cluster.workdir}/app.failover.complete`, '');
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto((await startExporter(lab, [...lab.flags, ...PATIENT, '--status-source', 'file'])).url);
  expect(await page.locator('.finding').first().textContent()).toMatch(/^Next step: .*mha-exporter recover/s);
});
