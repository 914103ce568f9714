import { setTimeout as sleep } from 'node:timers/promises';
import mysql from 'mysql2/promise';
import type { LabServer } from '../../server.ts';

export const CLIENT_ACCOUNT = { user: 'app', password: 'lab-app-secret' };
const PAUSE_MS = 100;

/** An application that never stops. Its table has no key, so a write that is applied twice shows as two rows. */
export class Client {
  readonly acknowledged: string[] = [];
  /** The server that has the virtual IP. */
  address: LabServer | undefined;
  private connection: { readonly server: LabServer; readonly link: mysql.Connection } | undefined;
  private current: Promise<unknown> = Promise.resolve();
  private isRunning = true;

  async run(): Promise<void> {
    for (let count = 1; this.isRunning; await sleep(PAUSE_MS)) {
      if (!this.address) continue;
      this.current = this.write(this.address, `w${count++}`).catch(() => this.hangUp());
      await this.current;
    }
    this.hangUp();
  }

  /** Resolves when no write is on its way any more. */
  async loseAddress(): Promise<void> {
    this.address = undefined;
    await this.current;
  }

  stop(): void {
    this.isRunning = false;
  }

  private async write(server: LabServer, entry: string): Promise<void> {
    if (this.connection?.server !== server) {
      this.hangUp();
      const link = await mysql.createConnection({ socketPath: server.socket, ...CLIENT_ACCOUNT });
      this.connection = { server, link: link.on('error', () => {}) };
    }
    await this.connection?.link.query('INSERT INTO app.ledger VALUES (?)', [entry]);
    this.acknowledged.push(entry);
  }

  private hangUp(): void {
    this.connection?.link.destroy();
    this.connection = undefined;
  }
}
