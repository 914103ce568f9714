import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { makeCertificate } from '../../lab/certificates.ts';
import { freePort } from '../../lab/reservations.ts';
import { LabServer } from '../../lab/server.ts';
import { collectMetrics } from '../support/formats.ts';
import { fileLab, write } from '../support/scratch.ts';
import { startScriptedMysql } from '../support/scripted-mysql.ts';

const lab = fileLab();
const at = (name) => join(lab.root, 'tls', name);
let secure;
let plain;

beforeAll(async () => {
  const ca = await makeCertificate(lab, 'ca');
  await Promise.all([
    makeCertificate(lab, 'db', ca, 'IP:127.0.9.1'),
    makeCertificate(lab, 'client', ca),
    makeCertificate(lab, 'other-ca'),
  ]);
  const port = await freePort();
  const flags = [
    `--ssl-ca=${ca.cert}`,
    `--ssl-cert=${at('db.crt')}`,
    `--ssl-key=${at('db.key')}`,
    '--bind-address=127.0.9.1,127.0.9.2',
  ];
  [secure, plain] = await Promise.all([
    LabServer.create(lab, { host: '127.0.9.1', port, serverId: 1, flags }),
    LabServer.create(lab, { host: '127.0.9.3', port, serverId: 2 }),
  ]);
  await secure.sql("CREATE USER mon IDENTIFIED BY 'pw' REQUIRE SSL; CREATE USER cert IDENTIFIED BY 'pw' REQUIRE X509");
  await plain.sql("CREATE USER mon IDENTIFIED BY 'pw'");
});

async function outcome(host, settings) {
  const file = write(join(lab.root, 'my.cnf'), `[client]\nuser=mon\npassword=pw\n${settings}\n`);
  const metrics = await collectMetrics([
    ...lab.flags,
    '--collectors',
    'global_status',
    '--defaults-file',
    file,
    '--server',
    `${host}:${secure.port}`,
  ]);
  return metrics.all('mysql_down_reason')[0]?.labels.reason ?? `up ${metrics.value('mysql_up')}`;
}

test.each([
  ['127.0.9.1', '', 'access_denied'],
  ['127.0.9.1', 'ssl-mode=DISABLED', 'access_denied'],
  ['127.0.9.1', 'ssl-mode=PREFERRED', 'up 1'],
  ['127.0.9.2', 'ssl', 'up 1'],
  ['127.0.9.2', `ssl-mode=VERIFY_CA\nssl-ca=${at('ca.crt')}`, 'up 1'],
  ['127.0.9.1', `ssl-ca=${at('other-ca.crt')}`, 'tls'],
  ['127.0.9.1', 'ssl-mode=VERIFY_CA', 'tls'],
  ['127.0.9.1', `ssl-mode=VERIFY_IDENTITY\nssl-ca=${at('ca.crt')}\ntls-version=TLSv1.2`, 'up 1'],
  ['127.0.9.2', `ssl-verify-server-cert\nssl-ca=${at('ca.crt')}`, 'tls'],
  ['127.0.9.1', 'user=cert\nssl', 'access_denied'],
  ['127.0.9.1', `user=cert\nssl-cert=${at('client.crt')}\nssl-key=${at('client.key')}`, 'up 1'],
  ['127.0.9.3', 'ssl-mode=PREFERRED', 'up 1'],
  ['127.0.9.3', 'ssl-mode=REQUIRED', 'tls'],
])('%s with %j: %s', async (host, settings, expected) => {
  expect(await outcome(host, settings)).toBe(expected);
});

test('a server that is not trusted never hears our account', async () => {
  await secure.sql("SET GLOBAL log_output = 'TABLE', general_log = 1");
  await outcome('127.0.9.1', `ssl-ca=${at('other-ca.crt')}`);
  const logins = (await secure.sql("SELECT argument FROM mysql.general_log WHERE command_type = 'Connect'"))
    .map(({ argument }) => argument)
    .join('\n');
  expect(logins).toContain('mha-exporter-tls-refused@');
  expect(logins).not.toContain('mon@');
});

test('a MySQL server that insists on TLS is tried once more, and then reported', async () => {
  const server = await startScriptedMysql(lab, {
    deny: { errno: 3159, message: 'Connections using insecure transport are prohibited' },
  });
  expect(
    (await collectMetrics([...lab.flags, '--server', server.id])).value('mysql_down_reason', { reason: 'tls' }),
  ).toBe(1);
  expect(server.seen.connections).toBe(2);
});

test('LOCAL INFILE is not offered', async () => {
  const server = await startScriptedMysql(lab);
  await collectMetrics([...lab.flags, '--server', server.id]);
  expect([server.seen.clientFlags & 0x200, server.seen.clientFlags & 0x80]).toEqual([0x200, 0]);
});
