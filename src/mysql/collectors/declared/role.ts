import { LIST_THREADS } from '../../dialect/thread-list.ts';
import { replicaStatus } from '../coded/replica-status.ts';
import type { ReadContext } from '../collector.ts';

/**
 * From the server alone, since a probe reads no other. Any one sign of a master can mislead: an active
 * co-master has a source, a replica can be writable, and a relay has followers. So it takes two.
 */
export async function hasRole({ session, read }: ReadContext, role: 'master' | 'replicas'): Promise<boolean> {
  const hasSource = (await read(replicaStatus)).some(({ sourceHost }) => sourceHost);
  const [row] = await session.rows('SELECT @@global.read_only AS read_only');
  const isWritable = /^(0|OFF)$/.test(row?.read_only ?? '');
  const isMaster =
    hasSource === isWritable
      ? (await session.rows(LIST_THREADS)).some(({ command }) => command?.startsWith('Binlog Dump'))
      : isWritable;
  return role === 'master' ? isMaster : hasSource && !isMaster;
}
