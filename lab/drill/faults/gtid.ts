import type { LabServer } from '../../server.ts';
import { type Change, type Changes, GTID } from '../change.ts';
import type { Stage } from '../stage.ts';

const onGtidReplica = (apply: Change['apply'], replicas: 1 | 2 = 1): Change => ({
  replicas,
  modes: GTID,
  takes: ['replication'],
  apply,
});

async function purgeBinaryLogs(server: LabServer): Promise<void> {
  await server.sql('FLUSH NO_WRITE_TO_BINLOG BINARY LOGS');
  const [current] = await server.sql('SHOW MASTER STATUS');
  await server.sql(`PURGE BINARY LOGS TO '${current?.File}'`);
}

const writeErrant = (stage: Stage, replica: LabServer): Promise<void> =>
  stage.despiteReadOnly(replica, `CREATE DATABASE errant${replica.options.serverId}`);

export const GTID_FAULTS: Changes = {
  errant: onGtidReplica(writeErrant),
  'errant-purged': onGtidReplica(async (stage, replica) => {
    await writeErrant(stage, replica);
    await purgeBinaryLogs(replica);
  }),
  /** The first replica purges a commit that the second has not received. */
  'purged-ahead-of': onGtidReplica(async (stage, replica, other) => {
    await other.sql('STOP SLAVE IO_THREAD');
    await stage.commits.write();
    await replica.catchUpWith(stage.master);
    await purgeBinaryLogs(replica);
  }, 2),
  /** Harmless by itself: every replica has what is purged. */
  purged: onGtidReplica(async (stage, replica) => {
    await replica.catchUpWith(stage.master);
    await purgeBinaryLogs(replica);
  }),
  'gtid-permissive': onGtidReplica((_, replica) => replica.sql('SET GLOBAL gtid_mode = ON_PERMISSIVE')),
  'gtid-set-empty': onGtidReplica(async (stage, replica) => {
    await replica.catchUpWith(stage.master);
    await replica.sql('RESET MASTER');
  }),
  'gtid-gap': onGtidReplica(async (stage, replica) => {
    await stage.changeMaster(replica, 'MASTER_AUTO_POSITION = 0');
    const [before] = await replica.sql('SELECT @@global.gtid_executed AS executed');
    await stage.commits.write();
    await replica.catchUpWith(stage.master);
    await replica.sql(`RESET MASTER; SET GLOBAL gtid_purged = '${before?.executed}'`);
    await stage.commits.write();
  }),
  'no-auto-position': onGtidReplica((stage, replica) => stage.changeMaster(replica, 'MASTER_AUTO_POSITION = 0')),
};
