import { Duplex } from 'node:stream';
import type { Connection as Driver } from 'mysql2';
import { LIMITS } from '../../support/limits.ts';
import { agreedCapabilities } from './handshake.ts';
import type { Login } from './login.ts';
import { toPacket } from './packets.ts';

/** The driver insists on logging in. It hears a replay of our login, and its own part goes nowhere. */
function afterLogin({ packets, greeting, okPacket }: Login): Duplex {
  const { socket } = packets;
  let hasAnswered = false;
  const stream = new Duplex({
    read() {},
    write(chunk: Buffer, _encoding, done) {
      if (hasAnswered) socket.write(chunk);
      else queueMicrotask(() => stream.push(toPacket(okPacket, 2)));
      hasAnswered = true;
      done();
    },
    final(done) {
      socket.end();
      done();
    },
  });
  packets.release();
  socket.on('data', (chunk) => stream.push(chunk));
  socket.on('error', (error) => stream.destroy(error)).once('close', () => stream.destroy());
  stream.push(toPacket(greeting.offering(agreedCapabilities(greeting)), 0));
  return stream;
}

let loaded: Promise<typeof import('mysql2')> | undefined;

function loadDriver(): Promise<typeof import('mysql2')> {
  loaded ??= import('mysql2').then(({ default: mysql }) => mysql);
  return loaded;
}

/** mysql2 runs the statements. It is given no account and no part in TLS, so no release of it can weaken a check. */
export async function startDriver(login: Login, onError: (error: Error) => void): Promise<Driver> {
  const mysql = await loadDriver();
  if (login.packets.socket.destroyed) throw Object.assign(new Error('the connection was lost'), { code: 'ECONNRESET' });
  const driver = mysql.createConnection({
    stream: afterLogin(login),
    charset: 'UTF8MB4_GENERAL_CI',
    flags: ['-LOCAL_FILES'],
    pipelining: true,
    connectTimeout: 0,
    maxAllowedPacket: LIMITS.resultBytes,
    rowsAsArray: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
    dateStrings: true,
    jsonStrings: true,
    trace: false,
  });
  return new Promise((resolve, reject) => {
    driver.on('error', onError).once('error', reject);
    driver.once('connect', () => resolve(driver));
  });
}
