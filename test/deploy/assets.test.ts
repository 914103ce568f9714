import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import fc from 'fast-check';
import { split } from 'shlex';
import { parse } from 'smol-toml';
import { beforeAll, expect, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { render } from '../../src/cli/assets/render.ts';
import { run } from '../support/cli.ts';
import { parseInflux } from '../support/formats.ts';
import { fileLab, write, writeCluster, writeStatus } from '../support/scratch.ts';
import { startScriptedMysql } from '../support/scripted-mysql.ts';
import { loadUnit } from './unit-file.ts';

const ODD = `a b'c"d$HOME%i;%*`;
const lab = fileLab();
const home = lab.folder("o'dd $HOME 100%");
const program = join(home, 'dist/mha-exporter.js');
const configDir = join(lab.root, ODD);
const out = (file = '') => join(lab.root, 'out', file);
const assets = (folder) => run(['assets', out(), '--config-dir', folder], { program });
const rendered = (file, site) => render(file, readFileSync(file), site).toString();
let first;

beforeAll(async () => {
  for (const path of [...manifest.files, 'package.json']) cpSync(path, join(home, path), { recursive: true });
  symlinkSync(resolve('node_modules'), join(home, 'node_modules'));
  chmodSync(home, 0o700);
  symlinkSync(lab.configDir, configDir);
  writeStatus(writeCluster(lab, 'orders', { servers: [(await startScriptedMysql(lab)).id] }));
  first = await assets(configDir);
});

test('assets warns of a program that the services could not run, and may be run again', async () => {
  expect(first.code).toBe(0);
  expect(first.stderr).toContain(`telegraf, nagios could not run ${program}, given the mode of ${home}.`);
  chmodSync(home, 0o755);
  const again = await assets(configDir);
  expect(again.code).toBe(0);
  expect(again.stderr).not.toContain(lab.root);
});

test('assets refuses a folder that no service file could name', async () => {
  expect(await assets('/a\nb')).toMatchObject({ code: 2, stderr: expect.stringContaining('control character') });
});

test.each(['exec', 'execd', 'only'])('the command in telegraf/mha-%s.conf prints line protocol', async (name) => {
  const { exec, execd } = parse(readFileSync(out(`telegraf/mha-${name}.conf`), 'utf8')).inputs;
  const [input] = exec ?? execd;
  const [node, script, ...args] = input.command ?? input.commands[0];
  expect([input.data_format, node]).toEqual(['influx', process.execPath]);
  const env = { MHA_EXPORTER_TIMEOUT: '30s', MHA_EXPORTER_STATUS_SOURCE: 'file' };
  const { all } = parseInflux((await run(args, { program: script, input: '\n', env })).stdout);
  expect([all('masterha_check_status').length, all('mysql_server').length]).toEqual([1, name === 'only' ? 0 : 1]);
});

test('systemd-analyze has nothing to say about the units', () => {
  const units = ['mha-exporter.service', 'masterha-manager@.service', 'mha-preflight.service', 'mha-preflight.timer'];
  const paths = units.map((unit) => out(`systemd/${unit}`));
  const { status, stdout, stderr } = spawnSync('systemd-analyze', ['verify', ...paths], { encoding: 'utf8' });
  const said = (stdout + stderr).split('\n').filter((line) => /mha|masterha/.test(line));
  expect({ status, said }).toEqual({ status: 0, said: [] });
});

test('systemd reads our paths back from the units', () => {
  expect(loadUnit(out('systemd/mha-exporter.service'))).toMatchObject({
    argv: ['/usr/bin/env', process.execPath, program, 'serve'],
    environment: { MHA_EXPORTER_CONFIG_DIR: configDir },
  });
  expect(loadUnit(out('systemd/masterha-manager@orders.service')).argv.at(-1)).toBe(`--conf=${configDir}/orders.cnf`);
  const site = { command: [program], configDirs: ['/a,\\b', configDir] };
  const unit = write(join(lab.root, 'mha-preflight.service'), rendered('systemd/mha-preflight.service', site));
  expect(loadUnit(unit).argv.slice(1)).toEqual([
    program,
    'preflight',
    '--config-dir',
    '/a,\\b',
    '--config-dir',
    configDir,
  ]);
});

test('any path comes back whole from the Telegraf configs and the cron line', () => {
  const path = fc
    .string({ unit: fc.constantFrom(...`${ODD}\\é]#\`!&`, 'mha-exporter check ') })
    .map((text) => `/${text}`);
  const echo = write(join(lab.root, 'echo'), '#!/bin/sh\nprintf "%s\\n" "$@"; exit 1\n', 0o755);
  const holds = (script, folder) => {
    const site = { command: [echo, script], configDirs: [folder] };
    const text = rendered('telegraf/mha-exec.conf', site);
    const expected = [echo, script, 'collect', '--config-dir', folder];
    expect(parse(text).inputs.exec[0].commands).toEqual([expected]);
    expect(split(parse(/# (commands = .*)/.exec(text)[1]).commands[0])).toEqual(expected);

    const [, line] = /^\*\S+ \* \* \* \* mha (.*)$/m.exec(rendered('cron/mha-preflight', site));
    // Cron ends the command at a bare %.
    const command = line.replace(/\\([%\\])|%.*/g, '$1');
    const shell = `(${command.replace('echo "$report"', () => 'printf %s "$report"')}) || true`;
    const words = execFileSync('/bin/sh', ['-c', shell], { encoding: 'utf8' }).split('\n');
    expect(words).toEqual([script, 'preflight', '--config-dir', folder]);
  };
  fc.assert(fc.property(path, path, holds), { seed: 1, numRuns: 60 });
});
