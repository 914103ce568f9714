import { describe, expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { describeEachMysql } from '../support/flavours.ts';
import { testLab } from '../support/scratch.ts';

const values = async (server) => (await server.sql('SELECT v FROM app.t ORDER BY v')).map(({ v }) => Number(v));

/** Row 1 reaches all, row 2 the last replica alone, and row 3 stays in the master's binary log. */
async function writeUnevenly({ master, replicas }) {
  for (const [index, replica] of replicas.entries()) {
    await master.sql(`INSERT INTO app.t (v) VALUES (${index + 1})`);
    await replica.catchUpWith(master);
    await replica.sql('STOP SLAVE IO_THREAD');
  }
  await master.sql('INSERT INTO app.t (v) VALUES (3)');
}

async function expectFailover(cluster, rows) {
  const [candidate, other] = cluster.replicas;
  await cluster.crashMaster();
  expect(cluster.log).toContain('completed successfully');
  expect(await candidate.sql('SELECT @@read_only AS flag')).toEqual([{ flag: '0' }]);
  await candidate.sql('INSERT INTO app.t (v) VALUES (4)');
  await other.catchUpWith(candidate);
  expect(await other.replicaStatus()).toMatchObject({ Master_Host: candidate.host, Slave_IO_Running: 'Yes' });
  expect([await values(candidate), await values(other)]).toEqual([rows, rows]);
}

const create = (context, options) =>
  LabCluster.create(testLab(context), { name: 'app', settings: { 1: { candidate_master: 1 } }, ...options });

describeEachMysql((flavour) => {
  test.concurrent('with positions, it recovers commits from relay logs and from the dead master', async (context) => {
    const cluster = await create(context, { flavour });
    await cluster.startManager();
    await cluster.replicas[0].sql('SET GLOBAL super_read_only = 1');
    await writeUnevenly(cluster);
    await expectFailover(cluster, [1, 2, 3, 4]);
    expect(cluster.log).toContain('Starting Non-GTID based failover');
  });

  test.concurrent('with GTID, it recovers commits from the latest replica and from a binlog server', async (context) => {
    const cluster = await create(context, { flavour, gtid: true });
    const host = await cluster.addHost();
    await cluster.writeConfig({
      defaults: await cluster.secondaryCheck(host),
      sections: {
        binlog1: { hostname: host.address, master_binlog_dir: cluster.master.dataDir, remote_workdir: host.folder },
      },
    });
    await cluster.startManager();
    await writeUnevenly(cluster);
    await cluster.hosts[0].stopSshd();
    await expectFailover(cluster, [1, 2, 3, 4]);
    expect(cluster.log).toContain('Starting GTID based failover');
  });
});

describe('MHA on MariaDB', () => {
  test.concurrent("it loses the last commit when the master's host is gone", async (context) => {
    const cluster = await create(context, {});
    await cluster.startManager();
    await writeUnevenly(cluster);
    await cluster.hosts[0].stopSshd();
    await expectFailover(cluster, [1, 2, 4]);
  });
});
