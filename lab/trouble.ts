import { waitFor } from './processes.ts';
import type { LabServer } from './server.ts';

async function prepareTables(server: LabServer): Promise<void> {
  await server.sql(`CREATE DATABASE IF NOT EXISTS shop;
    CREATE TABLE IF NOT EXISTS shop.stock (id INT PRIMARY KEY, amount INT);
    CREATE TABLE IF NOT EXISTS shop.sale (id INT PRIMARY KEY, stock_id INT,
      CONSTRAINT sale_of_stock FOREIGN KEY (stock_id) REFERENCES stock (id));
    INSERT IGNORE INTO shop.stock VALUES (1, 0), (2, 0)`);
}

const update = (id: number, amount: number): string => `UPDATE shop.stock SET amount = ${amount} WHERE id = ${id}`;

function untilSomeoneWaits(server: LabServer): Promise<unknown> {
  return waitFor('a lock wait', async () => (await server.status('Innodb_row_lock_current_waits')) > 0);
}

export async function causeDeadlock(server: LabServer): Promise<void> {
  await prepareTables(server);
  const [first, second] = [await server.connect(), await server.connect()];
  await first.query(`BEGIN; ${update(1, 11)}`);
  await second.query(`BEGIN; ${update(2, 22)}`);
  const waiting = first.query(update(2, 12)).catch(() => {});
  await untilSomeoneWaits(server);
  await Promise.all([waiting, second.query(update(1, 21)).catch(() => {})]);
  await Promise.all([first.end(), second.end()]);
}

export async function causeForeignKeyError(server: LabServer): Promise<void> {
  await prepareTables(server);
  await server.sql('INSERT INTO shop.sale VALUES (1, 999)').catch(() => {});
}

export interface LockWait {
  readonly blockerId: number;
  readonly waiterId: number;
  /** Settles when the waiter's statement ends. */
  readonly waiter: Promise<unknown>;
  release(): Promise<void>;
}

/** One transaction holds a row and sits idle; another waits for that row. */
export async function holdLockWait(server: LabServer, comment = ''): Promise<LockWait> {
  await prepareTables(server);
  const [blocker, waiting] = [await server.connect(), await server.connect()];
  await blocker.query(`BEGIN; ${update(1, 100)}`);
  await waiting.query('SET innodb_lock_wait_timeout = 600');
  const waiter = waiting.query(`${update(1, 200)} /* ${comment} */`);
  const ended = waiter.catch(() => {});
  await untilSomeoneWaits(server);
  const release = async (): Promise<void> => {
    await blocker.end().catch(() => {});
    await ended;
    await waiting.end().catch(() => {});
  };
  return { blockerId: blocker.threadId, waiterId: waiting.threadId, waiter, release };
}
