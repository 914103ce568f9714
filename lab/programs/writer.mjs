// An application: it inserts rows through one address, and prints each one that a server acknowledged.
import { setTimeout as sleep } from 'node:timers/promises';
import mysql from 'mysql2/promise';

const [host, port, user, password] = process.argv.slice(2);
const PATIENCE_MS = 1500;

console.log('ready');
for (let id = 1; ; await sleep(50)) {
  let connection;
  try {
    connection = await mysql.createConnection({ host, port, user, password, connectTimeout: PATIENCE_MS });
    connection.on('error', () => {});
    const query = (sql) => connection.query({ sql, timeout: PATIENCE_MS });
    const [[{ serverId }]] = await query('SELECT @@server_id AS serverId');
    for (; ; await sleep(10)) {
      const sent = id++;
      await query(`INSERT INTO app.t VALUES (${sent}, ${serverId})`);
      console.log(JSON.stringify({ id: sent, serverId }));
    }
  } catch {
    connection?.destroy();
  }
}
