import { readFileSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { hashSync } from 'bcryptjs';
import { beforeAll, expect, test } from 'vitest';
import { makeCertificate } from '../../lab/certificates.ts';
import { waitFor } from '../../lab/processes.ts';
import { run, start } from '../support/cli.ts';
import { fileLab, write } from '../support/scratch.ts';

const lab = fileLab();
const TLS = 'tls_server_config:\n  cert_file: web.crt\n  key_file: web.key\n';
const users = (password) => `basic_auth_users:\n  prom: ${hashSync(password, 4).replace('$2b$', () => '$2y$')}\n`;
const certificates = {};
const serveFlags = (file) => ['serve', '--web.listen-address', '127.0.0.1:0', '--web.config.file', file, ...lab.flags];

beforeAll(async () => {
  const ca = await makeCertificate(lab, 'ca');
  certificates.ca = ca;
  await makeCertificate(lab, 'web', ca, 'IP:127.0.0.1');
  for (const name of ['prometheus', 'stranger']) certificates[name] = await makeCertificate(lab, name, ca);
  certificates.forged = await makeCertificate(lab, 'forged', await makeCertificate(lab, 'other-ca'), 'DNS:prometheus');
});

async function serve(name, text) {
  const file = write(join(lab.folder('tls'), name), text);
  const { child, output } = start(serveFlags(file));
  lab.onStop(() => child.kill());
  const url = await waitFor('the address', () => /https:\S+/.exec(output.stderr)?.[0]);
  const ask = (path, { client, ...options } = {}) =>
    new Promise((resolve) => {
      const identity = client && {
        cert: readFileSync(certificates[client].cert),
        key: readFileSync(certificates[client].key),
      };
      const settings = { ca: readFileSync(certificates.ca.cert), agent: false, ...identity, ...options };
      get(url + path, settings, (response) => resolve(response.resume().statusCode)).on('error', () =>
        resolve('no connection'),
      );
    });
  return { ask, file, output };
}

test('basic auth guards every route, and follows the file without ever falling open', async () => {
  const { ask, file, output } = await serve('auth.yml', `${TLS}  min_version: TLS13\n${users('s3:cret')}`);
  for (const path of ['/', '/metrics', '/sd', '/api/status', '/-/healthy', '/probe?cluster=a', '/nothing'])
    expect(await ask(path), path).toBe(401);
  const attempts = ['prom:s3:cret', 'prom:s3:cret', 'prom:wrong', 'other:s3:cret', 'prom:'];
  expect(await Promise.all(attempts.map((auth) => ask('/metrics', { auth })))).toEqual([200, 200, 401, 401, 401]);
  expect(await ask('/metrics', { auth: attempts[0], maxVersion: 'TLSv1.2' })).toBe('no connection');

  write(file, TLS + users('new'));
  await waitFor('the new password', async () => (await ask('/metrics', { auth: 'prom:new' })) === 200);
  expect(await ask('/metrics', { auth: attempts[0] })).toBe(401);
  write(file, TLS);
  await waitFor('the complaint', () => output.stderr.includes('earlier settings stay'));
  expect(await ask('/metrics')).toBe(401);
});

test('only a client certificate from the authority, with an allowed name, gets in', async () => {
  const { ask } = await serve(
    'mtls.yml',
    `${TLS}  client_ca_file: ca.crt\n  client_auth_type: RequireAndVerifyClientCert\n  client_allowed_sans: [prometheus]\n`,
  );
  const answers = await Promise.all(
    ['prometheus', 'stranger', 'forged', undefined].map((client) => ask('/metrics', { client })),
  );
  expect(answers).toEqual([200, 403, 'no connection', 'no connection']);
});

test.each([
  [`${TLS}  cipher_suites: [TLS_AES_128_GCM_SHA256]\n`, '"cipher_suites" in tls_server_config is not supported'],
  ['basic_auth_user:\n  a: b\n', 'Did you mean basic_auth_users?'],
  [`${TLS}  client_auth_type: RequestClientCert\n`, 'client_auth_type is not supported'],
  [`${TLS}  client_ca_file: ca.crt\n`, 'Set both or neither'],
  [TLS.replace('web.key', 'ca.key'), 'matching pair'],
  ['http_server_config:\n  http2: true\n', 'http2 is not supported'],
  ['basic_auth_users:\n  prom: hunter2\n', 'not a bcrypt hash'],
  ['basic_auth_users:\n\tprom: hunter2\n', 'line 2 is not valid YAML'],
])('%j is refused at the start', async (text, cause) => {
  const file = write(join(lab.folder('tls'), 'bad.yml'), text);
  const { code, stderr } = await run(serveFlags(file));
  expect([code, stderr]).toEqual([2, expect.stringContaining(cause)]);
  expect(stderr).toContain(file);
  expect(stderr).not.toContain('hunter2');
});
