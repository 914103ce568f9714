import { generateKeyPairSync, privateDecrypt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { TLSSocket } from 'node:tls';
import mysql from 'mysql2';
import { expect, onTestFinished, test, vi } from 'vitest';
import { makeCertificate } from '../../lab/certificates.ts';
import { Connection } from '../../src/mysql/wire/connection.ts';
import { toFailure } from '../../src/mysql/wire/failure.ts';
import { PATIENT, run } from '../support/cli.ts';
import { fileLab, write } from '../support/scratch.ts';
import { greeting, startWireServer, toPacket } from '../support/wire-server.ts';

const lab = fileLab();
vi.stubEnv('XDG_STATE_HOME', lab.root);
const PASSWORD = 'pw-secret';
const SALT = '12345678123456789012';
const OK = '\0\0\0\x02\0\0\0';
const DENIED = '\xff\x15\x04#28000Access denied';
const TLS = 0x800;
/** All but MariaDB's sign that it has no extensions. */
const EVERY_OFFER = 0xfffffffe;
const switchTo = (plugin, challenge = `${SALT}\0`) => `\xfe${plugin}\0${challenge}`;

/** Gives one reply to each packet, and hangs up when it has none left. `heard` has the packets after any TLS request. */
async function serverSaying(replies, { plugin, identity, sequence, afterGreeting = '' } = {}) {
  const heard = [];
  const converse = (socket) => {
    socket.on('data', (packet) => {
      const reply = replies[heard.push(packet.toString('latin1', 4)) - 1];
      if (reply === undefined) socket.end();
      else socket.write(toPacket(Buffer.from(reply, 'latin1'), sequence ?? packet[3] + 1));
    });
  };
  const onConnect = (socket) => {
    const hello = greeting('8.0.36', plugin, identity ? EVERY_OFFER : EVERY_OFFER & ~TLS);
    hello.writeUInt32LE(0xff, hello.indexOf('123456789012') - 4);
    socket.write(Buffer.concat([toPacket(hello, 0), Buffer.from(afterGreeting)]));
    if (!identity) return converse(socket);
    socket.once('readable', () => {
      socket.read(36);
      converse(new TLSSocket(socket, { ...identity, isServer: true }).on('error', () => {}));
    });
  };
  const { id, port } = await startWireServer(lab, { onConnect });
  const connect = (account) => {
    const endpoint = { host: 'db', address: '127.0.0.1', port };
    const connection = new Connection(endpoint, { user: 'mon', password: PASSWORD, ...account });
    onTestFinished(() => connection.abort());
    return connection;
  };
  return { id, heard, connect, logIn: (account?) => connect(account).ready.then(() => 'up', toFailure) };
}

async function newIdentity(name) {
  const { cert, key } = await makeCertificate(lab, name);
  return { cert: readFileSync(cert, 'utf8'), key: readFileSync(key, 'utf8') };
}

test('of all that a server offers, we take up only what we use', async () => {
  for (const database of [undefined, 'app']) {
    const { heard, logIn } = await serverSaying([OK]);
    expect(await logIn({ database })).toBe('up');
    const response = Buffer.from(heard[0], 'latin1');
    const unwanted = { files: 0x80, compression: 0x20, statements: 0x1_0000, attributes: 1 << 27, factors: 1 << 28 };
    expect(Object.keys(unwanted).filter((name) => response.readUInt32LE(0) & unwanted[name])).toEqual([]);
    expect([response[0] & 0x8, response.readUInt32LE(28)]).toEqual([database ? 0x8 : 0, 0]);
    expect(heard[0].slice(57)).toBe(
      `${database ? 'app\0' : ''}mysql_native_password\0\x1a\x0cprogram_name\x0cmha-exporter`,
    );
  }
});

test.each(['mysql_clear_password', 'dialog'])('%s hears the password only with our leave', async (plugin) => {
  const identity = await newIdentity('db');
  const attempt = async (account) => {
    const { heard, logIn } = await serverSaying([switchTo(plugin, ''), OK], { plugin, identity });
    const outcome = await logIn(account);
    expect(heard[0]).not.toContain(PASSWORD);
    return [outcome, ...heard.slice(1)];
  };
  expect(await attempt({})).toMatchObject([
    { reason: 'access_denied', message: expect.stringContaining('Add enable-cleartext-plugin') },
  ]);
  expect(await attempt({ enableCleartextPlugin: true })).toEqual(['up', `${PASSWORD}\0`]);
  expect(await attempt({ password: '' })).toEqual(['up', '\0']);
});

test.each([
  ['a PAM question', [switchTo('dialog', '\x04Password: '), '\x02Code: '], 2],
  ['a hidden PAM question', [switchTo('dialog', '\x04Password: '), '\x04Code: '], 2],
  ['more data in clear', [switchTo('mysql_clear_password'), '\x01Code: '], 2],
  ['more data for no plugin', ['\x01Code: '], 1],
  ['data that the plugin does not know', [switchTo('caching_sha2_password'), '\x01\x09'], 2],
  ['a second factor', [`\x02mysql_clear_password\0`], 1],
  ['switches without end', Array(50).fill(switchTo('mysql_native_password')), 10],
])('%s gets no answer', async (_, replies, answers) => {
  const { heard, logIn } = await serverSaying(replies);
  expect(await logIn({ enableCleartextPlugin: true })).toMatchObject({
    reason: 'protocol',
    message: 'the server asks for more than a password',
  });
  expect(heard.length).toBeLessThanOrEqual(answers + 1);
  expect(heard.slice(2).join()).not.toContain(PASSWORD);
});

test.each([
  ['auth_gssapi_client', switchTo('auth_gssapi_client')],
  ['constructor', switchTo('constructor')],
  ['mysql_old_password', '\xfe'],
])('the plugin %s is named as not supported', async (name, reply) => {
  expect(await (await serverSaying([reply])).logIn()).toMatchObject({
    reason: 'access_denied',
    message: expect.stringContaining(`needs the client plugin ${name}, which is not supported`),
  });
});

test.each([
  ['caching_sha2_password', ['\x01\x04']],
  ['sha256_password', [switchTo('sha256_password')]],
])('%s asks for no key when one is pinned', async (plugin, replies) => {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const { heard, logIn } = await serverSaying([...replies, OK], { plugin });
  expect(await logIn({ serverPublicKey: publicKey.export({ type: 'spki', format: 'pem' }) })).toBe('up');
  const masked = privateDecrypt(privateKey, Buffer.from(heard[1], 'latin1'));
  expect(masked.map((byte, at) => byte ^ SALT.charCodeAt(at)).toString()).toBe(`${PASSWORD}\0`);
});

test("the built program signs for ed25519 as MariaDB's client does", async () => {
  const { id, heard } = await serverSaying([switchTo('client_ed25519', 'c'.repeat(32)), DENIED]);
  const file = write(join(lab.root, 'my.cnf'), `[client]\nuser=mon\npassword=${PASSWORD}\n`);
  const { stdout } = await run(['collect', ...lab.flags, ...PATIENT, '--server', id, '--defaults-file', file]);
  expect(stdout).toContain('down_reason="access_denied"');
  expect(Buffer.from(heard[1], 'latin1').toString('base64')).toBe(
    'j0dCkXxBGLeS/8KPt7BjpSZ3M3NGabNjdKiit0NbOHMCHBHG6YGIF1+rE9Y9eaP1fUyRmV6uHF1xMqsP6OhWDg==',
  );
});

test('a refusal out of sequence is reported, and nothing is printed', async () => {
  const printed = vi.spyOn(console, 'error');
  onTestFinished(() => printed.mockRestore());
  const { logIn } = await serverSaying([DENIED], { sequence: 0 });
  expect(await logIn()).toMatchObject({ reason: 'access_denied', message: 'Access denied', errno: 1045 });
  expect(printed).not.toHaveBeenCalled();
});

test('a server that hangs up during the login is reported in our words', async () => {
  await expect((await serverSaying([])).connect().ready).rejects.toThrow(/^the server closed the connection$/);
});

test('a server that is not trusted hears no password, whichever plugin it asks for', async () => {
  const [identity, other] = await Promise.all([newIdentity('db'), newIdentity('other')]);
  const plugins = ['mysql_clear_password', 'dialog', 'sha256_password', 'mysql_native_password'];
  const replies = [...plugins.map((name) => switchTo(name)), switchTo('caching_sha2_password'), '\x01\x04', OK];
  const { heard, logIn } = await serverSaying(replies, { identity });
  const account = { enableCleartextPlugin: true, tls: { mode: 'VERIFY_CA', ca: [other.cert] } };
  expect(await logIn(account)).toMatchObject({ reason: 'tls', message: expect.stringContaining('not trusted') });
  expect(heard[0].slice(32)).toMatch(/^mha-exporter-tls-refused\0\0/);
  expect(heard.slice(1).map((answer) => answer.replace('\0', ''))).toEqual(Array(6).fill(''));
});

test('an OK in plain text does not pass as sent under TLS', async () => {
  const afterGreeting = toPacket(Buffer.from(OK), 2);
  const { logIn } = await serverSaying([DENIED], { identity: await newIdentity('db'), afterGreeting });
  expect(await logIn({ tls: { mode: 'REQUIRED' } })).toMatchObject({ reason: 'access_denied' });
});

test('a driver that does not call our startTLS is given no account', async () => {
  const { createConnection } = mysql;
  let driver;
  const spy = vi.spyOn(mysql, 'createConnection').mockImplementation((options) => {
    driver = createConnection(options);
    const { startTLS } = driver;
    return Object.defineProperty(driver, 'startTLS', { get: () => startTLS, set() {} });
  });
  onTestFinished(() => spy.mockRestore());
  const { logIn } = await serverSaying([OK], { identity: await newIdentity('db') });
  expect(await logIn()).toMatchObject({ reason: 'tls', message: expect.stringContaining('release of mysql2') });
  expect(driver.config).toMatchObject({ user: 'mha-exporter-tls-refused', password: '' });
});

test('a kept connection holds no hook of the login, and hears of an error under TLS', async () => {
  const options = { plugin: 'caching_sha2_password', identity: await newIdentity('db') };
  const connection = (await serverSaying(['\x01\x04', OK], options)).connect();
  await connection.ready;
  const { driver, socket } = connection;
  expect(Object.values(driver).filter((value) => typeof value === 'function')).toEqual([
    mysql.Connection.prototype.handlePacket,
  ]);
  const answer = connection.query('DO 1');
  socket.destroy(new Error('bad record'));
  await expect(answer).rejects.toMatchObject({ message: 'bad record', fatal: true });
});
