import { channelsOf, mhaChannel } from '../facts/server.ts';
import type { ClusterSnapshot } from '../fleet/snapshot.ts';
import { binlogFileNumber } from '../mysql/collectors/coded/binlog.ts';
import { UsageError } from '../support/errors.ts';

/**
 * The oldest binary log of `source` that a replica has not finished applying. It throws when some
 * replica's needs cannot be known. `attached` is how many are reading from the source right now.
 */
export function oldestNeededLog(
  { servers, topology, config }: ClusterSnapshot,
  source: string,
  attached: number,
): string {
  const refuse = (why: string): never => {
    throw new UsageError(`The purge is refused: ${why}.`);
  };
  if (!config.valid) refuse('the config is not valid, so its list of servers may be incomplete');
  const followers = servers.flatMap((server) => {
    const channels = channelsOf(server) ?? refuse(`${server.id} cannot be read`);
    const followed = topology.nodes.get(server.id)?.source;
    if (channels.length > 1) refuse(`${server.id} has several channels`);
    if (server.id !== source && followed && !topology.nodes.has(followed))
      refuse(`${server.id} follows ${followed}, which may be this server`);
    return followed === source ? [{ id: server.id, channel: mhaChannel(server) ?? channels[0] }] : [];
  });
  if (followers.length === 0) refuse(`no configured server replicates from ${source}`);
  if (attached > followers.filter(({ channel }) => channel?.ioRunning).length)
    refuse('something outside the config reads these logs too');
  const needed = followers.map(({ id, channel }) => {
    const file = channel?.columns.relay_master_log_file ?? '';
    return { file, number: binlogFileNumber(file) ?? refuse(`${id} does not say which log it needs`) };
  });
  return needed.reduce((oldest, each) => (each.number < oldest.number ? each : oldest)).file;
}
