import type { Account, Endpoint } from './account.ts';
import { ServerReader } from './server-reader.ts';

const IDLE_LIMIT_MS = 10 * 60_000;
const SWEEP_MS = 60_000;

/** One reader for each server and account, however many clusters or requests name it. */
export class ReaderPool {
  private readonly readers = new Map<string, ServerReader>();
  private readonly sweeper = setInterval(
    () => this.closeUnusedSince(performance.now() - IDLE_LIMIT_MS),
    SWEEP_MS,
  ).unref();

  constructor(private readonly statementLimitSeconds: number) {}

  get(endpoint: Endpoint, account: Account): ServerReader {
    // The name matters only to a certificate check; two names of one address share a connection.
    const name = account.tls?.mode === 'VERIFY_IDENTITY' ? endpoint.host : '';
    const key = JSON.stringify([endpoint.socketPath ?? endpoint.address, endpoint.port, name, account]);
    const reader = this.readers.get(key) ?? new ServerReader(endpoint, account, this.statementLimitSeconds);
    this.readers.set(key, reader);
    return reader;
  }

  closeUnusedSince(moment: number): void {
    for (const [key, reader] of this.readers) {
      if (reader.lastUsedAt >= moment) continue;
      this.readers.delete(key);
      void reader.close();
    }
  }

  async close(): Promise<void> {
    clearInterval(this.sweeper);
    await Promise.all([...this.readers.values()].map((reader) => reader.close()));
  }
}
