import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { waitFor } from '../../lab/processes.ts';
import { parseRequest } from '../../src/readiness/manual/request.ts';
import { PATIENT, run } from '../support/cli.ts';
import { describeOnMysql } from '../support/flavours.ts';
import { fileLab, write, writeScript } from '../support/scratch.ts';

test('a command line is read as MHA reads it', () => {
  const ours = ['--master_state=dead', '--dead_master_host=db1', '--new_master_host=db2'];
  expect(parseRequest([...ours, '-DEAD_MASTER_H=db3', '--new_master_h=db1', '--check_only'])).toMatchObject({
    deadMaster: { hostname: 'db3', port: 3306 },
    flags: { newMasterHost: 'db1' },
    changesNothing: false,
  });
  const online = parseRequest(['--master_state=alive', '--seconds=90', '--check']);
  expect(online).toEqual({ changesNothing: true, lagLimitSeconds: 90, skipsLock: false, flags: {} });
});

// The tests share a cluster, and the later ones take it apart.
describeOnMysql('a switch by hand', (flavour) => {
  const lab = fileLab();
  const ONLINE = 'master_ip_online_change_script';
  const HOOKED = { [ONLINE]: '/bin/true' };
  let cluster;
  let db1;
  let db2;
  let db3;

  beforeAll(async () => {
    cluster = await LabCluster.create(lab, { name: 'app', flavour, gtid: true, defaults: HOOKED });
    [db1, db2, db3] = cluster.servers;
  });
  afterEach(() => cluster.writeConfig());

  async function command(name, ...args) {
    const common = ['-c', cluster.configFile, '--global-conf', lab.globalConf, '--status-source', 'file', ...PATIENT];
    return run([name, ...common, ...args], { env: await cluster.environment() });
  }
  const writers = async () => {
    const flags = await Promise.all(
      cluster.servers.map((each) => each.sql('SELECT @@read_only AS flag').catch(() => [])),
    );
    return cluster.servers.filter((_, index) => flags[index][0]?.flag === '0').map(({ id }) => id);
  };

  async function expectRefusal(cause, name, ...args) {
    const called = join(lab.root, 'called');
    const { code, stderr } = await command(name, '--switch-command', writeScript(lab, 'mha', `: >${called}`), ...args);
    expect(stderr).toMatch(new RegExp(`^Refused: .*${cause}.*\\n  Fix: \\S`, 'm'));
    expect([code, existsSync(called)]).toEqual([1, false]);
  }

  async function holdLock(server) {
    const connection = await server.connect();
    onTestFinished(() => connection.end());
    await connection.query('FLUSH TABLES WITH READ LOCK');
  }

  async function during(server, change, undo) {
    await server.sql(change);
    onTestFinished(() => server.sql(undo));
  }

  async function delay(replica) {
    const change = (seconds) => `STOP SLAVE SQL_THREAD; CHANGE MASTER TO MASTER_DELAY = ${seconds}; START SLAVE`;
    await during(replica, change(3600), change(0));
    await db1.sql('INSERT INTO app.t (v) VALUES (1)');
    await waitFor('a backlog', async () => Number((await replica.replicaStatus()).SQL_Remaining_Delay) > 0);
  }

  describe('of a live master', () => {
    const configured = (changes) => () => cluster.writeConfig(changes);
    const dead = { server4: { hostname: '127.0.0.1', port: 1, ignore_fail: 1 } };

    test.each([
      ['has no_master', configured({ settings: { 1: { no_master: 1 } } })],
      ['ignore_fail does not count', configured({ sections: dead })],
      [`${ONLINE}: .*/no/such`, configured({ settings: { 1: { [ONLINE]: '/no/such' } } })],
      ['could not be read: Access denied', configured({ defaults: { password: 'wrong' } })],
      ['would be a second writer', () => during(db3, 'SET GLOBAL read_only = 0', 'SET GLOBAL read_only = 1')],
      ['SQL thread of .* is not running', () => during(db2, 'STOP SLAVE SQL_THREAD', 'START SLAVE')],
      ['holds a global read lock', () => holdLock(db2)],
      ['is delayed by', () => delay(db2)],
    ])('is refused: %s', async (cause, arrange) => {
      await arrange();
      await expectRefusal(cause, 'switchover', '-n', db2.host);
    });

    test('is refused for the master itself, also when a flag for MHA names it', async () => {
      await expectRefusal('is the master already', 'switchover', '-n', db1.id);
      await expectRefusal('is the master already', 'switchover', '-n', db2.id, '--', `--new_master_h=${db1.host}`);
    });

    test("is refused for a replica's replica", async () => {
      await cluster.writeConfig({ defaults: { multi_tier_slave: 1 } });
      await db3.follow(db2);
      onTestFinished(() => db3.follow(db1));
      await expectRefusal(`follows ${db2.id} and not the master`, 'switchover', '-n', db3.host);
    });

    test('warns of a replica that it would strand, and minds no hook that it does not run', async () => {
      await cluster.writeConfig({ defaults: { master_ip_failover_script: '/no/such' } });
      await holdLock(db3);
      const { code, stdout } = await command('switchover', '--dry-run');
      expect(stdout).toMatch(new RegExp(`^Warning: .* would leave ${db3.id} behind.\\n.*\\nWould run`, 'm'));
      expect(code).toBe(0);
    });

    test('is no failover', () => expectRefusal('is alive', 'failover', '-d', db1.host));

    test('needs no hook, unless MHA is told to skip its lock: then it leaves two writers', async () => {
      await cluster.writeConfig({ defaults: { [ONLINE]: 0 } });
      const flag = ['--', '--skip_lock_all_tables'];
      await expectRefusal('would stay a second writer', 'switchover', ...flag);
      expect((await command('switchover', '--force', ...flag)).code).toBe(0);
      expect(await writers()).toEqual([db1.id, db2.id]);
      expect(await command('switchover', '-n', db1.host)).toMatchObject({
        code: 0,
        stdout: expect.stringMatching(/^Warning: Without a/m),
      });
      expect(await writers()).toEqual([db1.id]);
    });

    test('to the master itself leaves no writer when it is forced', async () => {
      await cluster.writeConfig({ defaults: { [ONLINE]: 0 } });
      expect((await command('switchover', '-n', db1.host, '--force')).code).toBe(1);
      expect(await writers()).toEqual([]);
    });
  });

  describe('of a dead master', () => {
    beforeAll(() => db1.kill());
    const refused = (cause, ...args) => expectRefusal(cause, 'failover', '-d', db1.host, ...args);

    test('is refused for the wrong servers', async () => {
      await expectRefusal(`The replicas follow ${db1.id}`, 'failover', '-d', db2.host);
      await expectRefusal('cannot be read', 'switchover');
      await cluster.writeConfig({ settings: { 1: { no_master: 1 }, 2: { no_master: 1 } } });
      await refused('nobody to promote');
    });

    test('is refused for a hook that cannot run, and not for a marker or the secondary check', async () => {
      await cluster.writeConfig({ defaults: { shutdown_script: '/no/such' } });
      await refused('shutdown_script');
      await cluster.writeConfig({ defaults: { secondary_check_script: '/no/such' } });
      write(join(cluster.workdir, 'app.failover.error'), '');
      expect(await command('failover', '-d', db1.host, '--dry-run')).toMatchObject({ code: 0, stderr: '' });
    });

    test('is refused with a flag by which MHA leaves no writer', async () => {
      const flag = ['--', '--skip_disable_read_only'];
      await refused('MHA would run with --skip_disable_read_only', ...flag);
      expect((await command('failover', '-d', db1.host, '--force', ...flag)).code).toBe(0);
      expect(await writers()).toEqual([]);
    });
  });
});
