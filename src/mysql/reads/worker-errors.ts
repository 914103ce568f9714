import { replicaStatus } from '../collectors/coded/replica-status.ts';
import type { ServerRead } from '../collectors/collector.ts';

const SQL = `SELECT CHANNEL_NAME, LAST_ERROR_MESSAGE FROM performance_schema.replication_applier_status_by_worker
  WHERE LAST_ERROR_NUMBER <> 0`;

export interface WorkerError {
  readonly channel: string;
  readonly message: string;
}

/** With parallel workers, MySQL's replica status says only that one of them failed. Null if we may not look. */
export const workerErrors: ServerRead<WorkerError[] | null> = {
  async read({ session, read }) {
    const channels = await read(replicaStatus);
    if (!channels.some(({ columns }) => columns.last_error?.startsWith('Coordinator stopped'))) return [];
    const rows = await session.unlessRefused('worker errors', () => session.rows(SQL));
    return rows?.map((row) => ({ channel: row.channel_name ?? '', message: row.last_error_message ?? '' })) ?? null;
  },
};
