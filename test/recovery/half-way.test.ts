// What is left when MHA stops half way, or is used by hand, with an application that is idle.
import { join } from 'node:path';
import { test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { execute, findProgram, waitFor } from '../../lab/processes.ts';
import { PATIENT, run, runJson } from '../support/cli.ts';
import { requireMysql } from '../support/flavours.ts';
import { testLab, write } from '../support/scratch.ts';

const recover = async ({ lab }, ...more) =>
  JSON.parse((await run(['recover', '--json', ...PATIENT, ...lab.flags, ...more])).stdout);
const apply = (cluster, ...more) => recover(cluster, '--apply', '--yes', ...more);
const printed = ({ steps }) => steps.flatMap(({ statements, commands }) => [...statements, ...commands]).join('\n');
const isReadOnly = async (server) => (await server.sql('SELECT @@read_only + 0 AS flag'))[0].flag === '1';

test.concurrent('after a switch back by hand, the old log and marker take no writer away', async (context) => {
  requireMysql(context);
  const { expect } = context;
  const cluster = await LabCluster.create(testLab(context), { name: 'app', flavour: 'mysql', size: 2 });
  const [db1, db2] = cluster.servers;
  await cluster.startManager();
  await cluster.crashMaster();
  await db1.start();
  expect((await apply(cluster)).stopped).toBeNull();
  write(join(cluster.workdir, 'app.failover.complete'), '');
  const to = [`--new_master_host=${db1.host}`, `--new_master_port=${db1.port}`];
  const flags = [`--conf=${cluster.configFile}`, '--master_state=alive', '--interactive=0', ...to];
  await execute(findProgram('masterha_master_switch'), flags, { env: await cluster.environment() });
  await db1.sql('INSERT INTO app.t (v) VALUES (1)');
  await db2.kill('SIGTERM');
  await db2.start();

  const doubt = await apply(cluster);
  expect([doubt.applied, doubt.steps[0].kind, await isReadOnly(db1)]).toEqual([[], 'choose_writer', false]);
  expect(doubt.steps[0].choices.map(({ server }) => server)).toEqual([db2.id, db1.id]);
  await apply(cluster, '--master', db1.id);
  expect([await isReadOnly(db1), await isReadOnly(db2)]).toEqual([false, true]);
});

test.concurrent('of two servers that name each other as source, the writer is detached', async (context) => {
  requireMysql(context);
  const { expect } = context;
  const cluster = await LabCluster.create(testLab(context), { name: 'app', flavour: 'mysql', gtid: true, size: 2 });
  const [db1, db2] = cluster.servers;
  await db1.sql(`SET GLOBAL read_only = 1; CHANGE MASTER TO MASTER_HOST = '${db2.host}', MASTER_PORT = ${db2.port},
    MASTER_USER = 'repl', MASTER_PASSWORD = 'wrong', MASTER_AUTO_POSITION = 1; START SLAVE`);
  await db2.sql('SET GLOBAL read_only = 0; INSERT INTO app.t (v) VALUES (1)');
  await waitFor('the refusal', async () => (await db1.replicaStatus()).Last_IO_Errno === '1045');

  await db1.sql('SET GLOBAL read_only = 0');
  const two = await apply(cluster);
  expect([two.applied, two.steps[0].kind, printed(two)]).toEqual([[], 'choose_writer', '']);

  await db1.sql('SET GLOBAL read_only = 1');
  const one = await apply(cluster);
  expect([one.master, one.applied[0].kind, one.steps[0].kind]).toEqual([
    db2.id,
    'detach_new_master',
    'mend_replication',
  ]);
  expect([await db2.replicaStatus(), await isReadOnly(db2)]).toEqual([undefined, false]);
});

test.concurrent('a manager that dies after it has applied the tail leaves no second failover', async (context) => {
  const { expect } = context;
  const lab = testLab(context);
  const cluster = await LabCluster.create(lab, { name: 'app' });
  const interrupt = write(join(lab.root, 'interrupt'), 'KILL\nApplying log files succeeded\n');
  await cluster.startManager([], { wrapper: ['env', `MHA_LAB_INTERRUPT=${interrupt}`] });
  await Promise.all(cluster.replicas.map((replica) => replica.sql('STOP SLAVE IO_THREAD')));
  await cluster.master.sql('INSERT INTO app.t (v) VALUES (1)');
  await cluster.crashMaster();
  expect(await cluster.replicas[0].sql('SELECT v FROM app.t')).toHaveLength(1);

  const [{ history }] = (await runJson(['status', '--json', ...PATIENT, ...lab.flags])).clusters;
  expect(history[0].unshippedCommits.state).toBe('perhaps_applied');
  expect(printed(await recover(cluster))).not.toContain('mha-exporter failover');
  const failover = ['failover', '-c', cluster.configFile, '-d', cluster.master.id, '--global-conf', lab.globalConf];
  const { code, stderr } = await run([...failover, ...PATIENT]);
  expect([code, stderr]).toEqual([1, expect.stringContaining('would apply them again')]);
});
