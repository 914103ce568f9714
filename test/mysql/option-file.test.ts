import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findProgram } from '../../lab/processes.ts';
import { readClientOptions } from '../../src/mysql/options/option-file.ts';
import { parseOptions } from '../../src/mysql/options/option-syntax.ts';
import { testLab, write } from '../support/scratch.ts';

test("values read as MariaDB's own my_print_defaults reads them", () => {
  const value = fc.string({ unit: fc.constantFrom(...`abs#;"' =\\é`), maxLength: 8 });
  const values = fc.sample(value, 1000);
  const text = `[client]\n${values.map((each, index) => `key${index} = ${each}\n`).join('')}`;
  const file = write(join(testLab().root, 'my.cnf'), text);
  const printed = execFileSync(findProgram('my_print_defaults'), [`--defaults-file=${file}`, 'client'], {
    encoding: 'utf8',
  });
  const ours = [...parseOptions(file, text, ['client'])].map(([key, option]) => `--${key}=${option.value}`);
  expect(ours).toEqual(printed.split('\n').slice(0, -1));
});

test.each([
  ['a byte-order mark and CRLF', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['Latin-1', (text) => Buffer.from(text, 'latin1')],
])('a file saved with %s reads like a clean one, includes and all', (_, save) => {
  const { root } = testLab();
  write(join(root, 'conf.d/b.cnf'), '[client]\nport=3307\n');
  const file = write(
    join(root, 'my.cnf'),
    save('[mysqld]\nskip-name-resolve\nuser=mysql\n[Client]\nuser=mon\npassword=é;x\n!includedir conf.d\n'),
  );
  expect(readClientOptions(file)).toMatchObject({ user: 'mon', password: 'é;x', port: 3307, tls: undefined });
});

test.each([
  ['user=a\n', /my\.cnf:1: .*Put \[client\] above it/],
  ['[client\n', /my\.cnf:1: the group header/],
  ['[client]\nssl-mode=maybe\n', /my\.cnf:2: ssl-mode is not valid/],
  ['[client]\nssl_ca=/nonexistent.pem\n', /my\.cnf:2: ssl-ca .*does not exist/],
  ['[client]\ntls-version=SSLv3\n', /my\.cnf:2: tls-version is not valid/],
  ['!include my.cnf\n', /!include loop/],
])('%j gets a message with the place and the fix', (text, message) => {
  expect(() => readClientOptions(write(join(testLab().root, 'my.cnf'), text))).toThrow(message);
});

test('a certificate saved as UTF-16 with CR line ends is read', () => {
  const { root } = testLab();
  const ca = write(join(root, 'ca.pem'), Buffer.from('\ufeff-----BEGIN CERTIFICATE-----\rAA\r', 'utf16le'));
  const { tls } = readClientOptions(write(join(root, 'my.cnf'), `[client]\nssl-ca=${ca}`));
  expect(tls.ca).toEqual(['-----BEGIN CERTIFICATE-----\nAA\n']);
});
