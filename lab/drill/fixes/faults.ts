// Faults that only the drill of the fixes needs, beside those of the forecast.
import { chmodSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { preflightPath } from '../../../src/facts/preflight-file.ts';
import { waitFor } from '../../processes.ts';
import { type LabServer, REPL_ACCOUNT } from '../../server.ts';
import type { Change, Changes } from '../change.ts';
import { FAULTS } from '../faults.ts';
import { awaitAcknowledgements } from '../semi-sync.ts';
import { WORKING_SCRIPT } from '../settings.ts';
import type { Stage } from '../stage.ts';

const fault = (apply: Change['apply']): Change => ({ replicas: 1, apply });

/** Another port that leads to the master, as a virtual IP would. */
async function forwardToMaster({ master, lab }: Stage): Promise<number> {
  const server = createServer((client) => {
    const upstream = connect(master.port, master.host);
    client.pipe(upstream).pipe(client);
    for (const socket of [client, upstream])
      socket.on('error', () => {}).on('close', () => [client, upstream].map((each) => each.destroy()));
  });
  lab.onStop(() => void server.close());
  await new Promise<void>((resolve) => server.listen(0, master.host, resolve));
  return (server.address() as { port: number }).port;
}

/** Without a write in between, so that no server has to catch up. */
async function makeMaster({ cluster }: Stage, master: LabServer): Promise<void> {
  await master.sql('STOP SLAVE; RESET SLAVE ALL; SET GLOBAL read_only = 0');
  for (const other of cluster.servers.filter((each) => each !== master)) {
    await other.sql('SET GLOBAL read_only = 1');
    await other.follow(master);
  }
}

export const TRIAL_FAULTS: Changes = {
  ...FAULTS,
  /** For a finding that the cluster has from its start. */
  none: fault(() => {}),
  'master-read-only': fault(({ master }) => master.sql('SET GLOBAL read_only = 1')),
  'read-only-transactions': fault((stage, replica) =>
    replica.sql(`SET GLOBAL ${stage.onMariadb ? 'tx' : 'transaction'}_read_only = 1`),
  ),
  'relay-log-purge': fault((_, replica) => replica.sql('SET GLOBAL relay_log_purge = 1')),
  until: fault((_, replica) =>
    replica.sql(`STOP SLAVE SQL_THREAD;
      START SLAVE SQL_THREAD UNTIL MASTER_LOG_FILE = 'mysql-bin.999999', MASTER_LOG_POS = 4`),
  ),
  'logs-statements': fault((_, replica) =>
    replica.sql('STOP SLAVE SQL_THREAD; SET GLOBAL binlog_format = STATEMENT; START SLAVE SQL_THREAD'),
  ),
  'repl-sha2': fault((stage, replica) =>
    stage.locally(replica, `ALTER USER repl IDENTIFIED WITH caching_sha2_password BY '${REPL_ACCOUNT.password}'`),
  ),
  'mha-missing': fault((stage, replica) => stage.locally(replica, 'DROP USER mha')),
  /** As on an old master. The event would write as soon as super_read_only is lifted. */
  'repl-locked-beside-event': fault(async (stage, replica) => {
    await replica.sql('SET GLOBAL event_scheduler = OFF');
    await stage.locally(
      replica,
      'ALTER USER repl ACCOUNT LOCK; CREATE EVENT app.tick ON SCHEDULE EVERY 1 SECOND DO INSERT INTO app.t (v) VALUES (0)',
    );
    await replica.sql('SET GLOBAL event_scheduler = ON');
  }),
  'source-by-other-address': fault(async (stage, replica) =>
    stage.changeMaster(replica, `MASTER_PORT = ${await forwardToMaster(stage)}`),
  ),
  'config-comment-after-interval': fault((stage) => stage.configure({ ping_interval: '1 # seconds' })),
  'preflight-damaged': fault(({ workdir }) => writeFileSync(preflightPath(workdir, 'app'), '{')),
  'manager-stopped': fault(({ cluster }) => cluster.stopManager()),
  'report-script-not-executable': fault(({ lab }) => chmodSync(join(lab.folder('scripts'), 'report_script'), 0o644)),
  'own-hook-not-executable': fault((stage, replica) => {
    const path = stage.script('own-hook', WORKING_SCRIPT);
    chmodSync(path, 0o644);
    stage.configure({ master_ip_failover_script: path }, replica);
  }),
  'switched-under-manager': fault(async (stage, replica) => {
    await stage.cluster.stopManager();
    await Promise.all(stage.survivors.map((each) => each.catchUpWith(stage.master)));
    await makeMaster(stage, replica);
    await stage.startManager([]);
    await makeMaster(stage, stage.master);
  }),
  'semi-sync-holds-commit': fault(async (stage, replica) => {
    await awaitAcknowledgements(stage, replica);
    await stage.commits.write();
    await stage.until(replica, 'to lag', (status) => Number(status.Seconds_Behind_Master) > 1);
  }),
  /** Every variable says that semi-sync is on, but no IO thread was restarted since. */
  'semi-sync-not-restarted': fault(async (stage) => {
    for (const replica of stage.survivors) {
      await replica.sql('SET GLOBAL rpl_semi_sync_slave_enabled = 0; STOP SLAVE IO_THREAD; START SLAVE IO_THREAD');
      await stage.until(replica, 'to receive', (status) => status.Slave_IO_Running === 'Yes');
      await replica.sql('SET GLOBAL rpl_semi_sync_slave_enabled = 1');
    }
  }),
  'semi-sync-fallen-back': fault(async (stage) => {
    for (const replica of stage.survivors)
      await replica.sql('SET GLOBAL rpl_semi_sync_slave_enabled = 0; STOP SLAVE IO_THREAD; START SLAVE IO_THREAD');
    await stage.master.sql('SET GLOBAL rpl_semi_sync_master_timeout = 1');
    await waitFor('semi-sync to fall back', async () => {
      await stage.commits.write();
      const [status] = await stage.master.sql("SHOW GLOBAL STATUS LIKE 'Rpl_semi_sync_master_status'");
      return status?.Value === 'OFF';
    });
    await stage.master.sql('SET GLOBAL rpl_semi_sync_master_timeout = 10000');
  }),
  'semi-sync-impatient': fault(({ master }) => master.sql('SET GLOBAL rpl_semi_sync_master_timeout = 1')),
};
