import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { TLSSocket } from 'node:tls';
import { expect, test, vi } from 'vitest';
import { makeCertificate } from '../../lab/certificates.ts';
import { Connection } from '../../src/mysql/wire/connection.ts';
import { toFailure } from '../../src/mysql/wire/failure.ts';
import { testLab } from '../support/scratch.ts';
import { toPacket } from '../support/wire-server.ts';

/** Stands in for MySQL 5.7 with yaSSL, which no package has. It lets everyone in, under TLS alone. */
async function oldServer(tls) {
  const lab = testLab();
  vi.stubEnv('XDG_STATE_HOME', lab.root);
  const files = await makeCertificate(lab, 'db');
  const identity = { cert: readFileSync(files.cert, 'utf8'), key: readFileSync(files.key, 'utf8') };
  const seen = { users: [], broken: 0, connectionId: 100 };
  const server = createServer((socket) => {
    const rest = Buffer.alloc(45, 1);
    rest.writeUInt8(0, 0);
    rest.writeUInt32LE(seen.connectionId++, 1);
    rest.writeUInt16LE(0x8a01, 14);
    rest.writeUInt16LE(0, 19);
    socket.on('error', () => {}).write(toPacket(Buffer.concat([Buffer.from('\n5.7.23'), rest]), 0));
    socket.once('readable', () => {
      if (!(socket.read(36).readUInt32LE(4) & 0x800)) {
        return socket.end(toPacket(Buffer.from('\xff\x57\x0c#HY000insecure transport', 'latin1'), 2));
      }
      const options = { ...identity, isServer: true, minVersion: 'TLSv1', ciphers: 'DEFAULT:@SECLEVEL=0', ...tls };
      const secured = new TLSSocket(socket, options).on('error', () => {});
      seen.broken++;
      secured.once('data', (login) => {
        seen.broken--;
        seen.users.push(login.toString('latin1', 36, login.indexOf(0, 36)));
        secured.on('data', () => secured.end()).write(toPacket(Buffer.from([0, 0, 0, 2, 0, 0, 0]), 3));
      });
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  lab.onStop(() => void server.close());
  const endpoint = { host: 'db', address: '127.0.0.1', port: server.address().port };
  const logIn = (settings?) => {
    const connection = new Connection(endpoint, { user: 'mon', password: 'pw', tls: settings });
    return connection.ready.then(() => 'up', toFailure).finally(() => connection.close());
  };
  return { seen, logIn, ca: [identity.cert] };
}

test.each(['TLSv1', 'TLSv1.1'])('%s is used if it is named, or in place of plain text', async (version) => {
  const { seen, logIn, ca } = await oldServer({ maxVersion: version });
  expect(await logIn()).toBe('up');
  expect(await logIn({ mode: 'VERIFY_CA', ca, minVersion: version, maxVersion: version })).toBe('up');
  expect(await logIn({ mode: 'REQUIRED' })).toMatchObject({
    reason: 'tls',
    message: expect.stringContaining(`add tls-version=${version} `),
  });
  expect(seen).toMatchObject({ users: ['mon', 'mon', 'mha-exporter-tls-refused'], broken: 0 });
});

test('handshakes that cannot succeed are rationed, until the server restarts', async () => {
  const { seen, logIn } = await oldServer({ maxVersion: 'TLSv1.2', ciphers: 'AES128-SHA' });
  expect(await logIn()).toMatchObject({ reason: 'tls', errno: 3159, message: expect.stringMatching(/skip_name/) });
  const start = Date.now();
  const now = vi.spyOn(Date, 'now');
  for (let hours = 0; hours < 24 * 20; hours += 6) {
    now.mockReturnValue(start + hours * 3_600_000);
    await logIn();
  }
  expect(seen.broken).toBe(4);
  expect((await logIn()).message).toMatch(/handshake failure.*the next try is at/);
  seen.connectionId = 1;
  await logIn();
  now.mockRestore();
  expect(seen.broken).toBe(5);
});
