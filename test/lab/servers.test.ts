import { rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { hasSemiSync, versionOf } from '../../lab/installation.ts';
import { execute, waitFor } from '../../lab/processes.ts';
import { MHA_ACCOUNT } from '../../lab/server.ts';
import { sshKeys } from '../../lab/sshd.ts';
import { inNewWords } from '../../lab/words.ts';
import { describeEachVersion } from '../support/flavours.ts';
import { fileLab } from '../support/scratch.ts';

const lab = fileLab();

describeEachVersion((flavour) => {
  const isMysql = flavour !== 'mariadb';
  let cluster;

  beforeAll(async () => {
    cluster = await LabCluster.create(lab, { name: flavour, size: 2, flavour, gtid: isMysql });
  });

  /** Runs Perl as the manager would, with MHA's own DBHelper connected as `$db`, and gives the value of the code. */
  async function askMha({ host, port }, code) {
    const program = `use MHA::DBHelper; use MHA::NodeUtil; use JSON::PP;
      my $db = MHA::DBHelper->new; $db->connect(@ARGV) or die DBI->errstr;
      print JSON::PP->new->allow_nonref->encode(scalar do { ${code} })`;
    const argv = ['-e', program, host, port, MHA_ACCOUNT.user, MHA_ACCOUNT.password];
    return JSON.parse((await execute('perl', argv, { env: await cluster.environment() })).stdout);
  }

  test('the lab and MHA read the same state under the classic names', async () => {
    const [replica] = cluster.replicas;
    const state = { Master_Host: cluster.master.host, Slave_IO_Running: 'Yes', Slave_SQL_Running: 'Yes' };
    const waiting = { Slave_IO_State: expect.stringMatching(/^Waiting for (master|source) to send event$/) };
    expect(await replica.replicaStatus()).toMatchObject({ ...state, Replicate_Do_DB: '' });
    expect(await askMha(replica, '+{ $db->check_slave_status }')).toMatchObject({ ...state, ...waiting, Status: 0 });
  });

  test('MHA sees a failing statement fail', async () => {
    const change = `$db->execute("CHANGE MASTER TO MASTER_HOST='127.0.0.1'"); $DBI::errstr`;
    expect(await askMha(cluster.replicas[0], change)).toMatch(/running (slave|replica)/i);
  });

  test("MHA's statements change only where the server lacks their words, and its values never", async () => {
    const value = "'STOP SLAVE, MASTER_USER=x'";
    const code = `[ map { $db->{dbh}->prepare($_)->{Statement} } 'STOP SLAVE', "CHANGE MASTER TO MASTER_PASSWORD=${value}" ]`;
    expect(await askMha(cluster.master, code)).toEqual(
      isMysql && versionOf(flavour).number >= 8_04_00
        ? ['STOP REPLICA', `CHANGE REPLICATION SOURCE TO SOURCE_PASSWORD=${value}`]
        : ['STOP SLAVE', `CHANGE MASTER TO MASTER_PASSWORD=${value}`],
    );
  });

  test('each host has an sshd and programs of its own', async () => {
    const [first, second] = cluster.hosts;
    const options = ['-o', 'StrictHostKeyChecking=no', ...(await sshKeys(lab)).options.split(' ')];
    const ssh = ({ address }) =>
      execute('ssh', [...options, '-p', cluster.sshPort, address, 'mysqlbinlog --version']).then(
        ({ stdout }) => stdout,
        ({ stderr }) => stderr,
      );
    await first.stopSshd();
    expect(await ssh(first)).toContain('Connection refused');
    expect(await ssh(second)).toContain(isMysql ? 'mysqlbinlog' : 'mariadb-binlog');
    await first.startSshd();
    rmSync(join(second.binDir, 'mysqlbinlog'));
    expect(await ssh(second)).not.toContain(second.binDir);
    expect(await ssh(first)).toMatch(/ Ver \d/);
  });

  if (!isMysql) return;

  test('each server has a UUID of its own, TLS and a performance schema', async () => {
    const ask = async (server) => (await server.sql('SELECT @@server_uuid AS id, @@performance_schema AS ps'))[0];
    const [first, second] = await Promise.all(cluster.servers.map(ask));
    expect(first.id).not.toBe(second.id);
    expect(first.ps).toBe('1');
    const [replica] = cluster.replicas;
    await cluster.master.sql('ALTER USER repl REQUIRE SSL');
    await replica.sql('STOP SLAVE; CHANGE MASTER TO MASTER_SSL = 1');
    await replica.follow(cluster.master);
    expect(await replica.replicaStatus()).toMatchObject({ Master_SSL_Allowed: 'Yes', Slave_IO_Running: 'Yes' });
  });

  test.runIf(hasSemiSync(flavour))('semi-synchronous replication is set up in the classic words', async () => {
    await cluster.master.sql(`INSTALL PLUGIN rpl_semi_sync_master SONAME 'semisync_master.so';
      SET GLOBAL rpl_semi_sync_master_wait_for_slave_count = 2`);
    expect(await cluster.master.sql('SELECT @@rpl_semi_sync_master_wait_for_slave_count AS n')).toEqual([{ n: '2' }]);
  });

  test("MHA's wait for GTIDs lasts until they arrive, and fails when the SQL thread stops", async () => {
    const { master, replicas } = cluster;
    const [replica] = replicas;
    const waitForNewCommit = async () => {
      await replica.sql('STOP SLAVE IO_THREAD');
      await master.sql('INSERT INTO app.t (v) VALUES (1)');
      const [{ Executed_Gtid_Set: wanted }] = await master.sql('SHOW MASTER STATUS');
      const result = askMha(replica, `$db->gtid_wait('${wanted}')`);
      const waits = `SELECT 1 FROM information_schema.PROCESSLIST WHERE INFO LIKE 'SELECT WAIT%'`;
      await waitFor('MHA to wait', async () => (await replica.sql(waits)).length > 0);
      return { result };
    };
    const arriving = await waitForNewCommit();
    await replica.sql('START SLAVE');
    expect(await arriving.result).toBeGreaterThanOrEqual(0);
    const stopping = await waitForNewCommit();
    await replica.sql('STOP SLAVE');
    expect(await stopping.result).toBeNull();
  });
});

test("the lab's own translation leaves quoted text alone", () => {
  const words = fc.constantFrom('STOP SLAVE', 'MASTER_USER=', 'RESET MASTER', "''", "\\'", '\\\\', '"', '`', ' ');
  fc.assert(
    fc.property(fc.array(words), (parts) => {
      const text = `'${parts.join('')}'`;
      expect(inNewWords(`CHANGE MASTER TO MASTER_HOST = ${text}; START SLAVE`)).toBe(
        `CHANGE REPLICATION SOURCE TO SOURCE_HOST = ${text}; START REPLICA`,
      );
    }),
  );
});
