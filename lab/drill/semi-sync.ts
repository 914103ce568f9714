import type { LabServer } from '../server.ts';
import type { Stage } from './stage.ts';

const AN_HOUR_MS = 3_600_000;
const NEW_WORDS = { master: 'source', slave: 'replica' };

/** Loads one side of semi-sync, and returns the prefix of its variables. */
async function load(stage: Stage, server: LabServer, side: 'master' | 'slave'): Promise<string> {
  if (stage.onMariadb) return `rpl_semi_sync_${side}`;
  // MySQL 8.0.26 renamed the plugins, in the release that added this variable.
  const renamed = (await server.sql("SHOW GLOBAL VARIABLES LIKE 'log_replica_updates'")).length > 0;
  const word = renamed ? NEW_WORDS[side] : side;
  const plugin = `rpl_semi_sync_${word}`;
  const loaded = (await server.sql('SHOW PLUGINS')).some(({ Name }) => Name === plugin);
  if (!loaded) await stage.locally(server, `INSTALL PLUGIN ${plugin} SONAME 'semisync_${word}.so'`);
  return plugin;
}

export async function awaitAcknowledgements(stage: Stage, server: LabServer, timeoutMs = AN_HOUR_MS): Promise<void> {
  const prefix = await load(stage, server, 'master');
  await server.sql(`SET GLOBAL ${prefix}_timeout = ${timeoutMs}; SET GLOBAL ${prefix}_enabled = 1`);
}

export async function sendAcknowledgements(stage: Stage, replica: LabServer): Promise<void> {
  const prefix = await load(stage, replica, 'slave');
  await replica.sql(`SET GLOBAL ${prefix}_enabled = 1; STOP SLAVE IO_THREAD; START SLAVE IO_THREAD`);
  await stage.until(replica, 'to receive', (status) => status.Slave_IO_Running === 'Yes');
}

export async function startSemiSync(stage: Stage, timeoutMs?: number): Promise<void> {
  // A replica does not acknowledge to a master that lacked the plugin when it connected.
  await load(stage, stage.master, 'master');
  await Promise.all(stage.cluster.replicas.map((replica) => sendAcknowledgements(stage, replica)));
  await awaitAcknowledgements(stage, stage.master, timeoutMs);
}
