// What the hooks do to a server. steps.test.ts has what they do to its host.
import { join } from 'node:path';
import mysql from 'mysql2/promise';
import { beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { waitFor } from '../../lab/processes.ts';
import { MHA_ACCOUNT } from '../../lab/server.ts';
import { run } from '../support/cli.ts';
import { describeEachFlavour } from '../support/flavours.ts';
import { fileLab, write } from '../support/scratch.ts';

const APP = { user: 'app', password: 'app-secret' };
const CANNOT_KILL = { user: 'limited', password: 'limited-secret' };
const said = (code, pattern) => ({ code, stdout: '', stderr: expect.stringMatching(pattern) });

describeEachFlavour((flavour) => {
  const lab = fileLab();
  const isMysql = flavour === 'mysql';
  /** As `modeOf` gives them. */
  const [WRITABLE, READ_ONLY, SHUT] = ['0', '1', isMysql ? '2' : '1'];
  const modeOf = async (server) =>
    (await server.sql(`SELECT @@read_only ${isMysql ? '+ @@super_read_only' : ''} AS mode`))[0].mode;
  let old;
  let next;

  beforeAll(async () => {
    [old, next] = (await LabCluster.create(lab, { name: 'app', size: 2, flavour, gtid: isMysql })).servers;
    await old.sql(`CREATE USER app IDENTIFIED BY '${APP.password}'; GRANT SELECT ON app.* TO app;
      CREATE USER limited IDENTIFIED BY '${CANNOT_KILL.password}';
      GRANT PROCESS, ${isMysql ? await rightToSetVariables() : 'READ_ONLY ADMIN'} ON *.* TO limited`);
    await next.catchUpWith(old);
    const settings = 'vip_type = none\nsuper_read_only = yes\nkill_after_timeout = 0\nstep_timeout = 10';
    write(join(lab.folder('helper'), 'app.conf'), `[default]\n${settings}\n[${old.host}]\n[${next.host}]\n`);
  });

  beforeEach(() => Promise.all([old.sql('SET GLOBAL read_only = 0'), next.sql('SET GLOBAL read_only = 1')]));

  /** MySQL 5.7 has only SUPER, which may kill as well. */
  async function rightToSetVariables() {
    const known = (await old.sql('SHOW PRIVILEGES')).map(({ Privilege }) => Privilege);
    return known.includes('SYSTEM_VARIABLES_ADMIN') ? 'SYSTEM_VARIABLES_ADMIN' : 'SUPER';
  }

  function hook(name, command, account = MHA_ACCOUNT) {
    const masters = Object.entries({ orig: old, new: next }).flatMap(([role, { host, port }]) =>
      Object.entries({ host, ip: host, port, ...account }).map(([key, value]) => `--${role}_master_${key}=${value}`),
    );
    return run(['hook', name, `--command=${command}`, ...masters, '--helper-config-dir', lab.folder('helper')]);
  }

  async function connectApplication() {
    const connection = await mysql.createConnection({ socketPath: old.socket, ...APP });
    onTestFinished(() => connection.destroy());
    return connection.on('error', () => {});
  }

  test.for([WRITABLE, READ_ONLY])('a stop that fails puts read_only back to just %s', async (before, { skip }) => {
    if (isMysql && (await rightToSetVariables()) === 'SUPER') skip('whoever sets read_only here may kill too');
    await old.sql(`SET GLOBAL read_only = ${before}`);
    const application = await connectApplication();
    expect(await hook('online-change', 'stop', CANNOT_KILL)).toEqual(said(20, /Could not kill the application/));
    expect(await modeOf(old)).toBe(before);
    await application.ping();
  });

  test('a stop that meets a table lock gives up, and does not take effect later', async () => {
    const locker = await old.connect();
    await locker.query('LOCK TABLES app.t WRITE');
    const outcome = await hook('online-change', 'stop').finally(() => locker.end());
    expect(outcome).toEqual(said(20, /Could not make the old master/));
    expect(await modeOf(old)).toBe(WRITABLE);
  });

  test('an account that cannot see the applications changes nothing', async () => {
    expect(await hook('online-change', 'stop', APP)).toEqual(said(20, /only its own threads.*Nothing was changed/s));
  });

  test('an old master that is back and writable is shut, and the new one is opened whatever it had', async () => {
    if (isMysql) await next.sql('SET GLOBAL super_read_only = 1');
    const application = await connectApplication();
    expect(await hook('failover', 'start')).toEqual(said(0, /was up and writable/));
    expect([await modeOf(old), await modeOf(next)]).toEqual([SHUT, WRITABLE]);
    await expect(application.ping()).rejects.toThrow();
  });

  test("a stop kills every application despite the site's limits, and no thread of the server's own", async () => {
    // In a ring, the old master has appliers too.
    await old.sql(
      `SET GLOBAL event_scheduler = ON; SET GLOBAL ${isMysql ? 'slave_parallel_workers' : 'slave_parallel_threads'} = 3`,
    );
    await old.follow(next);
    if (isMysql && (await rightToSetVariables()) !== 'SUPER') {
      await old.sql(`SET sql_log_bin = 0; CREATE USER applier@localhost; GRANT ALL ON *.* TO applier@localhost;
        STOP SLAVE; CHANGE MASTER TO PRIVILEGE_CHECKS_USER = applier@localhost; START SLAVE`);
    }
    await old.sql('INSERT INTO app.t (v) VALUES (1)');
    await next.sql('INSERT INTO app.t VALUES (100, 1)');
    await old.catchUpWith(next);
    const ownThreads = async () =>
      (await old.sql('SHOW PROCESSLIST'))
        .filter(({ User }) => !['app', 'root', MHA_ACCOUNT.user].includes(User))
        .map(({ Id, User }) => `${Id} ${User}`)
        .sort();
    await waitFor('the workers', async () => (await ownThreads()).length >= 7);
    const before = await ownThreads();
    const applications = await Promise.all([1, 2, 3].map(connectApplication));
    await old.sql('SET GLOBAL sql_select_limit = 1, GLOBAL max_join_size = 1');

    const outcome = await hook('online-change', 'stop');
    await old.sql('SET GLOBAL sql_select_limit = DEFAULT, GLOBAL max_join_size = DEFAULT');
    expect(outcome).toEqual(said(0, /done: 3 killed/));
    for (const application of applications) await expect(application.ping()).rejects.toThrow();
    expect([await ownThreads(), await modeOf(old)]).toEqual([before, SHUT]);
  });
});
