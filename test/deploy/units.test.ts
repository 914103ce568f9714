import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { EXPORTER } from '../../lab/monitors.ts';
import { execute, hasEnded, waitFor } from '../../lab/processes.ts';
import { PATIENT, run } from '../support/cli.ts';
import { requireNamespaces } from '../support/namespaces.ts';
import { isRunning, testLab, write, writeCluster, writeScript } from '../support/scratch.ts';
import { loadUnit } from './unit-file.ts';

/** Starts what systemd would for masterha-manager@orders. A stop is then SIGTERM to this process alone. */
async function managerUnit(lab, env) {
  await run(['assets', lab.folder('assets')], { env: { MHA_EXPORTER_CONFIG_DIR: lab.configDir } });
  const unit = loadUnit(join(lab.root, 'assets/systemd/masterha-manager@orders.service'));
  expect(unit.values('KillMode')).toEqual(['mixed']);
  expect(unit.values('After').join()).toMatch(/\bnetwork\.target/);
  // The manager leaves the shell's process group, and must not outlive the test.
  const bin = lab.folder('bin');
  const manager = spawnSync('sh', ['-c', 'command -v masterha_manager'], { encoding: 'utf8' }).stdout.trim();
  write(join(bin, 'masterha_manager'), `#!/bin/sh\nexec setpriv --pdeathsig=KILL ${manager} "$@"\n`, 0o755);
  return () => {
    const flags = [`--global_conf=${lab.globalConf}`, '--skip_ssh_check'];
    const main = lab.start([...unit.argv, ...flags], { env: { ...env, PATH: `${bin}:${env.PATH}` } });
    return { main, code: once(main, 'exit').then(([code]) => code) };
  };
}

test('a stop ends an idle manager with success, and lets a failover finish', async () => {
  const lab = testLab();
  const [entered, released] = [join(lab.root, 'entered'), join(lab.root, 'released')];
  const hold = `touch ${entered}; while [ -e ${entered} ] && [ ! -e ${released} ]; do sleep 0.1; done`;
  const hook = writeScript(lab, 'hook', `case "$*" in *--command=start*) ${hold};; esac`);
  const cluster = await LabCluster.create(lab, {
    name: 'orders',
    size: 2,
    defaults: { master_ip_failover_script: hook },
  });
  const start = await managerUnit(lab, await cluster.environment());
  const statusFile = join(cluster.workdir, 'orders.master_status.health');
  const watching = () => waitFor('PING_OK', () => /^(\d+)\t0:PING_OK/.exec(readFileSync(statusFile, 'utf8'))?.[1]);

  const idle = start();
  const pid = await watching();
  idle.main.kill('SIGTERM');
  expect([await idle.code, isRunning(pid), existsSync(statusFile)]).toEqual([0, false, false]);

  const busy = start();
  await watching();
  await cluster.master.kill();
  await waitFor('the hook', () => existsSync(entered));
  busy.main.kill('SIGTERM');
  await waitFor('the stop to wait', () => readFileSync(join(lab.root, 'logs/sh.log'), 'utf8').includes('stop waits'));
  expect(hasEnded(busy.main)).toBe(false);
  write(released, '');
  expect(await busy.code).toBe(0);
  expect(cluster.log).toMatch(/Master failover to \S+ completed successfully/);

  // The config still names the dead master.
  expect(await start().code).toBe(1);
});

test('a failover that fails during a stop fails the unit', async () => {
  const lab = testLab();
  const start = await managerUnit(lab, process.env);
  const [started, asked] = [join(lab.root, 'started'), join(lab.root, 'asked')];
  const manager = `touch ${started}; while [ -e ${started} ] && [ ! -e ${asked} ]; do sleep 0.1; done; exit 10`;
  write(join(lab.root, 'bin/masterha_manager'), `#!/bin/sh\n${manager}\n`, 0o755);
  write(join(lab.root, 'bin/masterha_check_status'), `#!/bin/sh\ntouch ${asked}; exit 50\n`, 0o755);
  const { main, code } = start();
  await waitFor('the manager', () => existsSync(started));
  main.kill('SIGTERM');
  expect(await code).toBe(10);
});

test('the exporter is restarted after any exit, and can write its state and temporary files', () => {
  const { values, environment } = loadUnit('systemd/mha-exporter.service');
  const text = readFileSync('systemd/mha-exporter.service', 'utf8');
  expect(values('Restart')).toEqual(['always']);
  expect(text).toMatch(/^StartLimitIntervalSec=0$/m);
  expect(text).not.toContain('RestartPreventExitStatus');
  expect(environment).toMatchObject({
    XDG_STATE_HOME: `/var/lib/${values('StateDirectory')}`,
    TMPDIR: `/run/${values('RuntimeDirectory')}`,
  });
});

test('a script that only the sandbox breaks leaves the config unread, and a wrong one is still invalid', async (context) => {
  requireNamespaces(context);
  const lab = testLab();
  const file = join(lab.root, 'secret');
  const scripts = {
    exits: `set -e; echo x >${file}; echo password=x`,
    complains: `(echo x >${file}) 2>&1; echo password=x`,
    quiet: `exec 2>/dev/null; echo x >${file}; echo password=$(cat ${file})`,
    partial: `echo user=mha; echo x >${file} && echo password=x`,
    careful: 'f=$(mktemp) && echo password=x >$f && cat $f',
    wrong: 'echo nonsense=1',
  };
  for (const [name, body] of Object.entries(scripts))
    writeCluster(lab, name, { defaults: `init_conf_load_script=${writeScript(lab, name, body)}` });
  const TMPDIR = lab.folder('run');
  const readOnly = (path) => `mount --rbind ${path} ${path} && mount -o remount,bind,ro ${path}`;
  const sandbox = `mount -t tmpfs none ${TMPDIR} && ${readOnly('/tmp')} && ${readOnly(lab.root)} && exec "$@"`;
  const collect = [process.execPath, EXPORTER, 'collect', '--format', 'prometheus', ...lab.flags, ...PATIENT];
  const { stdout } = await execute('unshare', ['--mount', 'sh', '-c', sandbox, 'sh', ...collect], {
    env: { ...process.env, TMPDIR },
  });
  const clustersWith = (pattern) =>
    stdout
      .split('\n')
      .filter((line) => pattern.test(line))
      .map((line) => /mha_cluster="(\w+)"/.exec(line)[1])
      .sort();
  expect(clustersWith(/^mha_.*"config_unread".* 1$/)).toEqual(['complains', 'exits', 'partial', 'quiet']);
  expect(clustersWith(/^mha_.*"config_invalid".* 1$/)).toEqual(['wrong']);
  expect(clustersWith(/^mha_config_valid/)).toEqual(['careful', 'wrong']);
  expect(clustersWith(/^mha_config_valid.* 0$/)).toEqual(['wrong']);
});
