import { once } from 'node:events';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import mysql from 'mysql2/promise';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { findProgram, waitFor } from '../../lab/processes.ts';
import { MHA_ACCOUNT } from '../../lab/server.ts';
import { APP_ACCOUNT, helperProgram, SUDO_USER, VIP, VipCluster } from '../../lab/vip-cluster.ts';
import { requireNamespaces } from '../support/namespaces.ts';
import { fileLab, write } from '../support/scratch.ts';

const lab = fileLab();
const [HARD, ONLINE] = ['hard', 'online'].map((kind) => helperProgram(`master_ip_${kind}_failover_helper`));
const standIn = (name) => join(lab.folder('first'), name);
let site;
let old;
let next;

beforeEach(async (context) => {
  requireNamespaces(context);
  site ??= await VipCluster.create(lab);
  [old, next] = site.cluster.servers;
  for (const name of ['ip', 'arping']) rmSync(standIn(name), { force: true });
  for (const host of site.hosts) host.ip('address', 'flush', 'to', VIP);
  site.hosts[0].ip('address', 'add', `${VIP}/24`, 'dev', 'eth0');
  await Promise.all([old.sql('SET GLOBAL read_only = 0'), next.sql('SET GLOBAL read_only = 1')]);
  site.writeHelperConfig('kill_after_timeout = 0');
});

async function hook(program, command, { account = MHA_ACCOUNT, sshUser, more = [] } = {}) {
  return site.onManager([program, `--command=${command}`, ...(await site.hookArguments(account, sshUser)), ...more]);
}
const state = async () => ({ vip: site.vipHolders, writable: await site.writableServers() });
const said = (code, pattern) => ({ code, output: expect.stringMatching(pattern) });

/** From now on `ip addr VERB` on the hosts does this in its place. */
function breakIp(verb, action) {
  const real = `${findProgram('ip')} "$@"`;
  write(
    standIn('ip'),
    `#!/bin/sh\nif [ "$2" = ${verb} ]; then ${action.replace('REAL', real)}; fi\nexec ${real}\n`,
    0o755,
  );
}

async function connectApplication() {
  const connection = await mysql.createConnection({ socketPath: old.socket, ...APP_ACCOUNT });
  onTestFinished(() => connection.destroy());
  return connection.on('error', () => {});
}

async function lockTable(server) {
  const connection = await server.connect();
  onTestFinished(() => connection.end());
  await connection.query('LOCK TABLES app.t WRITE');
}

async function accountWith(privileges) {
  const account = { user: 'limited', password: 'limited-secret' };
  await old.sql(
    `CREATE OR REPLACE USER limited IDENTIFIED BY '${account.password}'; GRANT ${privileges} ON *.* TO limited`,
  );
  await next.catchUpWith(old);
  return { account };
}

describe('a failure before the switch leaves everything as it was', () => {
  const QUICK = 'kill_after_timeout = 0\nrequires_arping = no\nrequires_sudo = no\nstep_timeout = 10';

  test.each([
    ['check that db2', 'no such interface', () => site.writeHelperConfig(`${QUICK}\ncluster_interface = eth9`)],
    ['check that db2', 'no right to change it', () => ({ sshUser: SUDO_USER })],
    ['check that the connections', 'no PROCESS', () => accountWith('SUPER, READ_ONLY ADMIN')],
    ['make the new master', 'a table lock', () => lockTable(next)],
    ['remove the VIP', 'ip fails', () => breakIp('del', 'exit 2')],
    ['remove the VIP', 'ip hangs after it has worked', () => breakIp('del', 'REAL; sleep 600')],
    ['make the old master', 'a table lock', () => lockTable(old)],
    ['kill the application', 'no right to kill', () => accountWith('PROCESS, READ_ONLY ADMIN')],
  ])('at "%s": %s', async (step, _cause, inject) => {
    site.writeHelperConfig(QUICK);
    await next.sql('SET GLOBAL read_only = 0');
    const application = await connectApplication();
    const outcome = await hook(ONLINE, 'stop', await inject());
    expect(outcome).toEqual(said(20, new RegExp(`Error: Could not ${step}.*(rolled back|Nothing was changed)`, 's')));
    expect(await state()).toEqual({ vip: [0], writable: [0, 1] });
    await application.ping();
  });

  test('at the wait: a signal. The VIP returns as it was, and ps shows no password meanwhile', async () => {
    site.writeHelperConfig('kill_after_timeout = 600');
    site.hosts[0].ip('address', 'flush', 'to', VIP);
    site.hosts[0].ip('address', 'add', `${VIP}/25`, 'brd', '+', 'dev', 'eth0', 'label', 'eth0:1');
    await connectApplication();
    const logFile = join(lab.root, 'signal.log');
    const argv = [...site.manager.wrapper, ONLINE, '--command=stop', ...(await site.hookArguments(MHA_ACCOUNT))];
    const child = lab.start(argv, { logFile });
    await waitFor('the wait', () => readFileSync(logFile, 'utf8').includes('Step: wait'));
    expect(await state()).toEqual({ vip: [], writable: [] });
    expect(readFileSync(`/proc/${child.pid}/cmdline`, 'utf8')).not.toContain(MHA_ACCOUNT.password);
    child.kill('SIGTERM');
    expect((await once(child, 'exit'))[0]).toBe(20);
    expect(await state()).toEqual({ vip: [0], writable: [0] });
    expect(site.hosts[0].ip('address', 'show', 'to', VIP)).toMatch(/\/25 brd \S+127 scope global eth0:1/);
  });

  test('at a login so slow that we give up: the command does not run afterwards', async () => {
    site.writeHelperConfig(QUICK);
    const gate = join(lab.root, 'gate');
    const waitAtGate = `trap 'touch ${gate}.passed' EXIT PIPE; until [ -e ${gate} ]; do sleep 0.1; done`;
    const startUp = join(lab.folder('home'), '.bashrc');
    write(startUp, `case $BASH_EXECUTION_STRING in *'addr del'*) ${waitAtGate} ;; esac`);
    onTestFinished(() => rmSync(startUp));
    expect(await hook(ONLINE, 'stop')).toEqual(said(20, /ssh did not finish.*rolled back/s));
    write(gate, '');
    await waitFor('the login to end', () => existsSync(`${gate}.passed`));
    expect(await state()).toEqual({ vip: [0], writable: [0] });
  });

  test('with the VIP on a third host', async () => {
    site.hosts[2].ip('address', 'add', `${VIP}/24`, 'dev', 'eth0');
    expect(await hook(ONLINE, 'stop')).toEqual(said(20, /it is on db3.*Nothing was changed/s));
  });

  test('and says what is left when the rollback fails too', async () => {
    site.writeHelperConfig(QUICK);
    breakIp('add', 'exit 2');
    await connectApplication();
    const outcome = await hook(ONLINE, 'stop', await accountWith('PROCESS, READ_ONLY ADMIN'));
    expect(outcome).toEqual(said(20, /Left for you to do: put the VIP \S+ back on db1.lab.test\./));
    expect(await state()).toEqual({ vip: [], writable: [0] });
  });
});

test('a switch works through sudo, can be repeated, and kills applications alone', async () => {
  const asUser = { sshUser: SUDO_USER, more: ['--orig_master_is_new_slave', '--of_a_later_mha=1', '-x', 'stray'] };
  const replicationThreads = async () =>
    (await old.sql('SHOW PROCESSLIST')).filter(({ Command }) => Command === 'Binlog Dump').map(({ Id }) => Id);
  const before = await replicationThreads();
  const application = await connectApplication();
  const login = [`-h${old.host}`, `-P${old.port}`, `-u${MHA_ACCOUNT.user}`, `-p${MHA_ACCOUNT.password}`];
  const [ofMha, ofStranger] = [site.manager, site.hosts[2]].map(({ wrapper }) =>
    lab.start([...wrapper, findProgram('mariadb'), '--no-defaults', ...login, '-e', 'SELECT SLEEP(600)']),
  );
  const strangerEnded = once(ofStranger, 'exit');
  const sleepers = async () => (await old.sql('SHOW PROCESSLIST')).filter(({ Info }) => Info === 'SELECT SLEEP(600)');
  await waitFor('both clients', async () => (await sleepers()).length === 2);

  expect(await hook(ONLINE, 'stop', asUser)).toEqual(said(0, /has no super_read_only.*done: 2 killed/s));
  expect(await hook(ONLINE, 'stop', asUser)).toEqual(said(0, /it was not there.*was on already.*0 killed/s));
  expect(await state()).toEqual({ vip: [], writable: [] });
  await expect(application.ping()).rejects.toThrow();
  await strangerEnded;
  expect([ofMha.exitCode, await replicationThreads()]).toEqual([null, before]);
  await old.sql(`KILL USER ${MHA_ACCOUNT.user}`);

  for (const _ of ['once', 'again']) {
    const outcome = await hook(ONLINE, 'start', asUser);
    expect(outcome).toEqual(said(0, /announce.*done/s));
    expect(outcome.output).not.toContain('Warning');
    expect(await state()).toEqual({ vip: [1], writable: [1] });
  }
});

test('status checks SSH, sudo and where the VIP is', async () => {
  const status = (sshUser = SUDO_USER) => hook(HARD, 'status', { sshUser });
  expect(await status()).toEqual({ code: 0, output: expect.not.stringContaining('Warning') });
  expect(await status('no-such-user')).toEqual(said(20, /ssh failed.*Permission denied/));
  write(standIn('ip'), '#!/bin/sh\n', 0o755);
  expect(await status()).toEqual(said(20, /sudo: a password is required/));
  rmSync(standIn('ip'));
  site.hosts[2].ip('address', 'add', `${VIP}/24`, 'dev', 'eth0');
  expect(await status()).toEqual(said(20, /it is on db3.lab.test too/));
  site.hosts[0].ip('address', 'flush', 'to', VIP);
  expect(await status()).toEqual(said(20, /it is on db3.lab.test. Put it on db1.lab.test/));
});

test('a hard failover goes on without a host that is gone, and stops at a live one that keeps the VIP', async () => {
  site.writeHelperConfig('requires_sudo = no');
  expect(await hook(HARD, 'stop')).toEqual(said(10, /not fenced/));
  expect(await hook(HARD, 'stopssh', { more: ['--orig_master_ssh_port=1'] })).toEqual(said(10, /refused.*not fenced/s));
  breakIp('del', 'exit 2');
  expect(await hook(HARD, 'stopssh')).toEqual(said(20, /Could not remove the VIP/));
  expect(await hook(HARD, 'start')).toEqual(said(20, /Could not make sure that db1.lab.test lacks the VIP/));
  expect(await state()).toEqual({ vip: [0], writable: [] });
});

test('when the old host turns SSH away, the VIP is added only if no server answers at it', async () => {
  const turnedAway = { more: ['--orig_master_ssh_user=no-such-user'] };
  site.writeHelperConfig('requires_arping = no');
  expect(await hook(HARD, 'stopssh', turnedAway)).toEqual(said(20, /Permission denied/));
  expect(await hook(HARD, 'start', turnedAway)).toEqual(said(20, /answers at the VIP/));
  expect(await state()).toEqual({ vip: [0], writable: [] });
  site.hosts[0].ip('address', 'flush', 'to', VIP);
  expect(await hook(HARD, 'start', turnedAway)).toEqual(said(10, /not fenced/));
  expect(await state()).toEqual({ vip: [1], writable: [1] });
});

test('an old master that is frozen, or that will not be checked again after an online stop, gives 10', async () => {
  site.writeHelperConfig('requires_arping = no');
  old.signal('SIGSTOP');
  const outcome = await hook(HARD, 'start').finally(() => old.signal('SIGCONT'));
  expect([outcome, site.vipHolders]).toEqual([said(10, /may be writable when it does/), [1]]);
  const refused = { more: ['--orig_master_password=wrong'] };
  expect(await hook(ONLINE, 'start', refused)).toEqual(said(10, /could not be checked again.*add the VIP/s));
});

test('switchover, stopped by a signal while MHA is in our hook, waits for the rollback', async () => {
  site.writeHelperConfig('kill_after_timeout = 600\nrequires_arping = no');
  await next.sql('SET GLOBAL read_only = 1');
  await connectApplication();
  const logFile = join(lab.root, 'switchover.log');
  const argv = [helperProgram('mysql_online_failover'), '-c', site.cluster.configFile, '--global-conf', lab.globalConf];
  const child = lab.start([...site.manager.wrapper, ...argv], { logFile, env: await site.cluster.environment() });
  await waitFor('the wait', () => readFileSync(logFile, 'utf8').includes('Step: wait'));
  child.kill('SIGTERM');
  expect((await once(child, 'exit'))[0]).toBe(1);
  expect(await state()).toEqual({ vip: [0], writable: [0] });
});

test('an old master that is back and writable is shut out first, and a failing arping is only a warning', async () => {
  site.writeHelperConfig('requires_sudo = no');
  write(standIn('arping'), '#!/bin/sh\nexit 1\n', 0o755);
  const refused = { more: ['--orig_master_password=wrong'] };
  expect(await hook(HARD, 'start', refused)).toEqual(said(20, /takes no writes: Access denied/));
  expect(await state()).toEqual({ vip: [0], writable: [0] });
  expect(await hook(HARD, 'start')).toEqual(said(0, /was up and writable.*Warning: Could not announce/s));
  expect(await state()).toEqual({ vip: [1], writable: [1] });
});
