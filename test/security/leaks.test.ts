import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startExporter } from '../../lab/monitors.ts';
import { PATIENT, run } from '../support/cli.ts';
import { collectMetrics, collectPoints } from '../support/formats.ts';
import { testLab, write, writeCluster, writeScript, writeStatus } from '../support/scratch.ts';
import { fixture, pairs, startScriptedMysql, table } from '../support/scripted-mysql.ts';

const SECRET = 'Pl4nted9';

async function everyOutput(lab, flags) {
  const commands = [
    ['collect'],
    ['collect', '--format', 'prometheus'],
    ['collect', '--format', 'json'],
    ['config'],
    ['config', '--json'],
    ['status'],
    ['status', '--json'],
  ];
  const results = await Promise.all(commands.map((command) => run([...command, ...PATIENT, ...flags])));
  const exporter = await startExporter(lab, [...PATIENT, ...flags]);
  const pages = await Promise.all(
    ['/metrics', '/sd', '/api/status', '/'].map(async (path) => (await fetch(exporter.url + path)).text()),
  );
  return [
    ...results.flatMap(({ stdout, stderr }) => [stdout, stderr]),
    ...pages,
    readFileSync(exporter.logFile, 'utf8'),
  ].join('\n');
}

test('a password or query text, wherever it is planted, reaches no output and no child', async () => {
  const lab = testLab();
  const server = await startScriptedMysql(lab, {
    variables: pairs({ log_bin: 'ON', report_password: SECRET, init_connect: `SET @a = '${SECRET}'` }),
    innodb: fixture('innodb-status.txt').replaceAll('amount = ', `amount = '${SECRET}' + `),
    replica: table({
      Master_Host: '127.0.0.1',
      Master_Port: 1,
      Master_Log_File: 'a.1',
      Slave_SQL_Running: 'No',
      Last_Errno: 1062,
      Last_Error: SECRET,
      Last_SQL_Error: SECRET,
    }),
  });
  const denying = await startScriptedMysql(lab, { deny: { errno: 1045, message: 'Access denied' } });
  const calls = join(lab.root, 'arguments');
  const record = `cat /proc/$$/cmdline /proc/$PPID/cmdline >> ${calls}`;
  const log = write(
    join(lab.root, 'manager.log'),
    ['Starting master failover.', `Got ERROR: --master_password=${SECRET}`]
      .map((text) => `Thu Jan  1 10:00:00 2026 - [error][a/B.pm, ln1] ${text}\n`)
      .join(''),
  );
  const configs = {
    plain: `password=${SECRET}\nrepl_password=${SECRET} # note\nmanager_log=${log}\nreport_script=/absent --password=${SECRET}`,
    typo: `password ${SECRET}\n${SECRET}==\npassword: ${SECRET}=\nping_type=${SECRET}`,
    script: `init_conf_load_script=${writeScript(lab, 'load', `${record}; echo ${SECRET} >&2; echo password=${SECRET}; echo ${SECRET}`)}`,
  };
  for (const [name, defaults] of Object.entries(configs))
    writeCluster(lab, name, { servers: [server.id, denying.id], defaults });
  const check = writeScript(lab, 'check', `${record}; exec masterha_check_status "$@"`);
  const account = write(join(lab.root, 'my.cnf'), `[client]\nuser=monitor\npassword=${SECRET}\n`);

  const output =
    (await everyOutput(lab, [...lab.flags, '--check-command', check, '--status-source', 'command'])) +
    (await everyOutput(lab, [...lab.flags, '--defaults-file', account]));
  expect(output).toMatch(/sql_thread_error/);
  expect(output.split('\n').filter((line) => line.includes(SECRET))).toEqual([]);
  expect(readFileSync(calls, 'utf8')).toContain('--conf=');
  expect(readFileSync(calls, 'utf8')).not.toContain(SECRET);
});

test('a hostile cluster name and error text stay text in every format', async () => {
  const lab = testLab();
  const name = 'a b,c=d"e\\f\nmha_manager_up 1\x1b[2J\u009b$(x)';
  const server = await startScriptedMysql(lab, {
    deny: { errno: 1045, message: `no"\\\n\x1b]0;title\x07\u009b,x=1i` },
  });
  const cluster = writeCluster(lab, 'app', { servers: [server.id] });
  write(join(lab.configDir, `${name}.cnf`), readFileSync(cluster.file));
  writeStatus(cluster);
  const flags = [...lab.flags, '--status-source', 'file'];
  expect(
    (await collectMetrics(flags))
      .all('mha_manager_up')
      .map(({ value }) => value)
      .sort(),
  ).toEqual([0, 1]);
  expect((await collectPoints(flags)).all('masterha_check_status')).toHaveLength(2);
  expect(await everyOutput(lab, flags)).not.toMatch(/[^\P{Cc}\n]/u);
});
