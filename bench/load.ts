import { setTimeout as sleep } from 'node:timers/promises';
import type { LabServer } from '../lab/server.ts';

const BUSY = { connections: 2000, transactions: 200 };
const WRITE_EVERY_MS = 200;

export interface Load {
  stop(): Promise<void>;
}

/** A few transactions a second, so that counters and positions move between scrapes. */
export async function startWriting(master: LabServer): Promise<Load> {
  await master.sql(`CREATE DATABASE IF NOT EXISTS shop;
    CREATE TABLE IF NOT EXISTS shop.orders (id BIGINT AUTO_INCREMENT PRIMARY KEY, state INT)`);
  const connection = await master.connect();
  let isWanted = true;
  const writing = (async (): Promise<void> => {
    while (isWanted) {
      await connection.query(`BEGIN; INSERT INTO shop.orders (state) VALUES (0);
        UPDATE shop.orders SET state = 1 WHERE id = LAST_INSERT_ID(); COMMIT`);
      await sleep(WRITE_EVERY_MS);
    }
    await connection.end();
  })();
  return {
    stop: () => {
      isWanted = false;
      return writing;
    },
  };
}

/** Many clients, of which some have written a row and not committed. */
export async function makeBusy(master: LabServer): Promise<Load> {
  const connections: Awaited<ReturnType<LabServer['connect']>>[] = [];
  while (connections.length < BUSY.connections) {
    const connection = await master.connect();
    if (connections.push(connection) <= BUSY.transactions)
      await connection.query('BEGIN; INSERT INTO shop.orders (state) VALUES (0)');
  }
  return { stop: async () => void (await Promise.all(connections.map((connection) => connection.end()))) };
}
