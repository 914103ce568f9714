import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { startExporter } from '../../lab/monitors.ts';
import { execute } from '../../lab/processes.ts';
import { run } from '../support/cli.ts';
import { collectPoints, scrape } from '../support/formats.ts';
import { fileLab, write, writeCluster, writeStatus } from '../support/scratch.ts';
import { startScriptedMysql } from '../support/scripted-mysql.ts';

const lab = fileLab();
const source = lab.folder('source');
const inFolder = (cwd, program, ...args) => execute(program, args, { cwd, env: { ...process.env, NODE_ENV: '' } });
const QUICK = ['--prefer-offline', '--no-audit', '--no-fund'];

beforeAll(async () => {
  // A copy of the working tree, so that no build here touches the one that other tests run.
  const files = execFileSync('git', ['ls-files', '-co', '--exclude-standard']).toString().split('\n');
  for (const file of files.filter((each) => each && existsSync(each))) cpSync(file, join(source, file));
  await inFolder(
    source,
    'sh',
    '-c',
    'git init -q && git add -A && git -c user.name=test -c user.email=test@localhost commit -qm source',
  );
  writeStatus(writeCluster(lab, 'orders', { servers: [(await startScriptedMysql(lab)).id] }));
});

test.each([
  [
    'npm pack',
    async (folder) => {
      // The other route installs the build's tools from the lock file, so this one borrows ours.
      symlinkSync(resolve('node_modules'), join(source, 'node_modules'));
      await inFolder(source, 'npm', 'pack', '--pack-destination', folder);
      await inFolder(
        folder,
        'npm',
        'install',
        ...QUICK,
        '--global',
        '--prefix',
        folder,
        join(folder, readdirSync(folder)[0]),
      );
      return join(folder, 'bin/mha-exporter');
    },
  ],
  [
    'a git URL',
    async (folder) => {
      await inFolder(folder, 'npm', 'install', ...QUICK, '--prefix', folder, `git+file://${source}`);
      return join(folder, 'node_modules/.bin/mha-exporter');
    },
  ],
])('installed from %s, it collects, serves and hands out its assets', async (route, install) => {
  const cwd = lab.folder(route.replaceAll(' ', '-'));
  const program = await install(cwd);
  expect((await collectPoints(lab.flags, { program, cwd })).fields('mysql_server').up).toBe('1i');
  const { url } = await startExporter(lab, lab.flags, [program]);
  expect((await scrape(`${url}/metrics`)).value('mha_manager_up')).toBe(1);
  expect((await fetch(`${url}/page.js`)).status).toBe(200);

  for (const [name, usage] of [
    ['master_ip_hard_failover_helper', 'hook failover'],
    ['master_ip_online_failover_helper', 'hook online-change'],
    ['master_failover_report', 'hook report'],
    ['mysql_failover', 'failover'],
    ['mysql_online_failover', 'switchover'],
  ]) {
    expect(execFileSync(join(program, '..', name), ['--help']).toString()).toContain(`mha-exporter ${usage} `);
  }

  expect((await run(['assets', 'out'], { program, cwd })).code).toBe(0);
  expect(readdirSync(join(cwd, 'out'))).toEqual(
    expect.arrayContaining(['cron', 'dashboards', 'prometheus', 'systemd', 'telegraf']),
  );
  write(join(cwd, 'out/prometheus/alerts.yml'), 'edited');
  expect(await run(['assets', 'out'], { program, cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--force'),
  });
  expect(readFileSync(join(cwd, 'out/prometheus/alerts.yml'), 'utf8')).toBe('edited');
});
