// Power losses, backups and rebuilds: what happens to a server's files and rows behind replication's back.
import { rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { execute } from '../../processes.ts';
import type { LabRow, LabServer } from '../../server.ts';
import { entriesOf } from './judge.ts';
import type { Site } from './site.ts';

const LOST_ROWS = 3;

const copy = (from: string, to: string): Promise<unknown> =>
  execute('cp', ['-R', '--sparse=always', '--no-target-directory', from, to]);
const listOf = (entries: readonly string[]): string => entries.map((entry) => `('${entry}')`).join();

/** Statements that the server keeps out of its binary log, whatever keeps writes away from it. */
async function unlogged(server: LabServer, statements: string): Promise<void> {
  const [strict] = await server.sql("SHOW GLOBAL VARIABLES LIKE 'super_read_only'");
  const isStrict = strict?.Value === 'ON';
  await server.sql(
    `SET sql_log_bin = 0; ${isStrict ? `SET GLOBAL super_read_only = 0; ${statements}; SET GLOBAL super_read_only = 1` : statements}`,
  );
}

/** Kills the server with its host. A server that syncs every commit loses nothing. Tells whether this one did. */
export async function losePower(
  site: Site,
  server: LabServer,
  cut: string,
  logEnd: LabRow | undefined,
): Promise<boolean> {
  const loses = site.has('durable') ? 'nothing' : cut;
  const { cluster } = site;
  await cluster.hosts[cluster.servers.indexOf(server)]?.stopSshd();
  if (loses === 'tables') {
    const last = (await entriesOf(server)).slice(-LOST_ROWS);
    await unlogged(server, `DELETE FROM app.ledger WHERE entry IN (${listOf(last)})`);
  }
  await site.stop(server, 'SIGKILL');
  if (loses === 'log' && logEnd?.File) truncateSync(join(server.dataDir, logEnd.File), Number(logEnd.Position));
  return loses !== 'nothing';
}

const backupPath = (server: LabServer, number: string): string => join(server.folder, `backup-${number}`);

/** A snapshot of the disk. */
export async function backUp(server: LabServer, number: string): Promise<void> {
  server.signal('SIGSTOP');
  await copy(server.dataDir, backupPath(server, number)).finally(() => server.signal('SIGCONT'));
}

/** Some backup tools leave auto.cnf out, so that the server draws a new UUID. */
export async function restore(server: LabServer, number: string, getsNewUuid: boolean): Promise<void> {
  rmSync(server.dataDir, { recursive: true });
  await copy(backupPath(server, number), server.dataDir);
  if (getsNewUuid) rmSync(join(server.dataDir, 'auto.cnf'), { force: true });
}

/** What a person does with a dump of the master. */
export async function rebuild(server: LabServer, master: LabServer): Promise<void> {
  const isMariaDb = server.flavour === 'mariadb';
  await server.sql('STOP SLAVE; RESET SLAVE ALL; SET GLOBAL read_only = 1');
  const events = await server.sql("SELECT EVENT_NAME FROM information_schema.EVENTS WHERE EVENT_SCHEMA = 'app'");
  const lock = await master.connect();
  try {
    await lock.query('FLUSH TABLES WITH READ LOCK');
    const entries = await entriesOf(master);
    const [state] = await master.sql(`SELECT @@global.${isMariaDb ? 'gtid_binlog_state' : 'gtid_executed'} AS gtids`);
    const stops = events.map(({ EVENT_NAME }) => `DROP EVENT app.${EVENT_NAME};`).join(' ');
    await unlogged(
      server,
      `${stops} TRUNCATE app.ledger; INSERT INTO app.ledger VALUES ${listOf(entries)}; RESET MASTER`,
    );
    if (isMariaDb) await server.sql(`SET GLOBAL gtid_binlog_state = '${state?.gtids}'`);
    if (isMariaDb) await unlogged(server, `SET GLOBAL gtid_slave_pos = @@global.gtid_binlog_pos`);
    else if (server.options.gtid) await server.sql(`SET GLOBAL gtid_purged = '${state?.gtids}'`);
    await server.follow(master);
  } finally {
    lock.destroy();
  }
}
