// A file of the user's that we change keeps all that it had.
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, chownSync, linkSync, lstatSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { appendSection } from '../../src/failover/append-section.ts';
import { readSettings, writeSettings } from '../../src/top/settings.ts';
import { PATIENT, run } from '../support/cli.ts';
import { testLab, write, writeCluster } from '../support/scratch.ts';
import { pairs, startScriptedMysql, table } from '../support/scripted-mysql.ts';

const sh = (program, ...args) => execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe' });
const bytes = (text) => Buffer.from(text, 'latin1');
const rightsOf = (path) => {
  const { ino, mode, uid, gid, nlink } = statSync(path);
  return { ino, mode, uid, gid, nlink, attributes: sh('getfattr', '--dump', '--match=-', path) };
};

/** Mode 0600 with a reader in its ACL, an attribute and a second name, reached by a link, in a folder that grants more. */
function guardedFile(lab, content) {
  const folder = lab.folder('guarded');
  const file = write(join(folder, 'app.cnf'), content, 0o600);
  if (process.getuid() === 0) chownSync(file, 4001, 4002);
  sh('setfacl', '-m', 'u:4003:r', file);
  sh('setfattr', '-n', 'user.origin', '-v', 'puppet', file);
  sh('setfacl', '-d', '-m', 'u:4004:rw,g::r,o::r', folder);
  linkSync(file, join(folder, 'second-name'));
  const link = join(lab.folder('links'), 'app.cnf');
  symlinkSync(file, link);
  return { file, link };
}

test('a config keeps its access rights, and only its owner can read the copy', () => {
  const { file, link } = guardedFile(testLab(), '[server1]\npassword=secret\n');
  const before = rightsOf(file);
  expect(before.attributes).toMatch(/posix_acl_access.*user\.origin/s);
  const copy = appendSection(link, [bytes('[server2]')]);
  expect([rightsOf(file), lstatSync(link).isSymbolicLink()]).toEqual([before, true]);
  expect(readFileSync(file, 'utf8')).toBe('[server1]\npassword=secret\n\n[server2]\n');
  expect([readFileSync(copy, 'utf8'), statSync(copy).uid]).toEqual(['[server1]\npassword=secret\n', before.uid]);
  expect(sh('getfacl', copy)).toMatch(/user:4004:rw-\s+#effective:---.*mask::---\nother::---/s);
});

test("top's settings keep their access rights, whether they grow or shrink", () => {
  const { file, link } = guardedFile(testLab(), '{"formatVersion": 1}');
  const before = rightsOf(file);
  const { stored } = readSettings(link);
  for (const settings of [{ ...stored, note: 'x'.repeat(99) }, stored]) {
    writeSettings(link, settings);
    expect(readFileSync(file, 'utf8')).toBe(`${JSON.stringify({ formatVersion: 1, ...settings }, null, 2)}\n`);
  }
  expect([rightsOf(file), lstatSync(link).isSymbolicLink()]).toEqual([before, true]);
});

test.for(['\n', '\r\n', '\r', '\r\r\n'])('the line end %j is kept, also where the last line has none', (end) => {
  const file = write(join(testLab().root, 'app.cnf'), `[server1]${end}port=1`);
  appendSection(file, [bytes('[server2]'), bytes('port=2')]);
  expect(readFileSync(file, 'utf8')).toBe(['[server1]', 'port=1', '[server2]', 'port=2', ''].join(end));
});

test('a config in UTF-16 is left as it is', () => {
  const content = Buffer.from('\ufeff[server1]\n', 'utf16le');
  const file = write(join(testLab().root, 'app.cnf'), content);
  expect(() => appendSection(file, [bytes('[server2]')])).toThrow(/UTF-16/);
  expect(readFileSync(file)).toEqual(content);
});

test('a section for which there is not enough room is taken back', () => {
  const file = write(join(testLab().root, 'app.cnf'), '[server1]\n');
  const code = `import('./src/failover/append-section.ts').then(({ appendSection }) => {
    require('node:child_process').execFileSync('prlimit', ['--fsize=15', '--pid', String(process.pid)]);
    appendSection(process.argv[1], [Buffer.from('[server2]')]);
  })`;
  const { stderr } = spawnSync(process.execPath, ['--import', 'tsx', '-e', code, file], { encoding: 'utf8' });
  expect([stderr, readFileSync(file, 'utf8')]).toEqual([expect.stringContaining('only 5 of 11 bytes'), '[server1]\n']);
});

test.for([
  ['Latin-1', 'caf\xe9'],
  ['GBK', '\xc3\xdc\xc2\xeb\x81\x5c\xb0\xa0'],
  ['UTF-8', 'caf\xc3\xa9'],
  ['UTF-8 with a broken byte', '\xc3\xa9\xc3\xa9\xff'],
])('recover --apply puts a section in %s back with the same bytes', async ([, word]) => {
  const lab = testLab();
  const master = await startScriptedMysql(lab, { variables: pairs({ log_bin: 'ON', read_only: 'OFF', server_id: 2 }) });
  const old = await startScriptedMysql(lab, {
    variables: pairs({ log_bin: 'ON', read_only: 'ON', server_id: 1 }),
    replica: table({
      Master_Host: '127.0.0.1',
      Master_Port: master.port,
      Slave_IO_Running: 'Yes',
      Slave_SQL_Running: 'Yes',
      Seconds_Behind_Master: 0,
    }),
  });
  const named = ({ port }) => `127.0.0.1(127.0.0.1:${port})`;
  const log = [
    `Master ${named(old)} is not reachable!`,
    'Starting master failover.',
    `Master failover to ${named(master)} completed successfully.`,
  ].map((text) => `Thu Jan  1 10:00:00 2026 - [info] ${text}\n`);
  const defaults = `manager_log=${write(`${lab.root}/manager.log`, log.join(''))}`;
  const { file } = writeCluster(lab, 'app', { servers: [master.id], defaults });
  chmodSync(file, 0o600);
  const before = readFileSync(file, 'latin1');
  const section = `[server_${word}]\nhostname=127.0.0.1\nport=${old.port}\nremote_workdir=/var/${word}\n`;
  write(`${file}.bak`, bytes(section));
  const { stdout } = await run(['recover', '--apply', '--yes', ...PATIENT, '--status-source', 'file', ...lab.flags]);
  expect(readFileSync(file, 'latin1'), stdout).toBe(`${before}\n${section}`);
});
