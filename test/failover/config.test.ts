import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { unescapeArgument } from '../../src/failover/hook-arguments.ts';
import { firstError, parseHelperConfig, settingsOf } from '../../src/mha/helper/config.ts';
import { findHelperConfig, readHelperFolder } from '../../src/mha/helper/folder.ts';
import { testLab, write } from '../support/scratch.ts';

const FILE = `[default]
requires_sudo      = yes
requires_arping    = yes
vip_type           = metal ; on our own machines
writer_vip_cidr    = 192.0.2.9/24
cluster_interface  = eth1
super_read_only    = no
report_email       = dba@lab.test,
  oncall@lab.test
smtp_host          = relay
Kill_After_Timeout : 7

[db1.east.lab.test]
cluster_interface = bond0

# nothing of its own
[192.0.2.2]

[db3]
smtp_host = other
requires_sudo = no
`;
const parse = (content) => parseHelperConfig('a.conf', Buffer.from(content));

test('hosts inherit from [default], and override all but the VIP and the mail server', () => {
  const config = parse(FILE);
  expect([...config.hosts.keys()]).toEqual(['db1.east.lab.test', '192.0.2.2', 'db3']);
  expect(settingsOf(config, 'db1.east.lab.test')).toMatchObject({
    cluster_interface: 'bond0',
    requires_sudo: true,
    kill_after_timeout: 7,
    report_email: ['dba@lab.test', 'oncall@lab.test'],
  });
  expect(settingsOf(config, 'db3')).toMatchObject({ requires_sudo: false, smtp_host: { host: 'relay', port: 25 } });
  expect(config.problems).toMatchObject([{ severity: 'warning', line: 20 }]);
});

test.each([
  ['CRLF and a byte-order mark', `\ufeff${FILE.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${FILE}`, 'utf16le')],
  ['quoted values', FILE.replace(/= (yes|no|eth1)$/gm, '= "$1"')],
  ['indentation', FILE.replace(/^/gm, '\t')],
  ['a comment in Latin-1', Buffer.from(`# caf\xe9\n${FILE}`, 'latin1')],
])('a file with %s reads like a clean one', (_name, content) => {
  expect(parse(content).hosts).toEqual(parse(FILE).hosts);
});

test.each([
  ['= metal', '= aws', /^a.conf:4: vip_type is aws.*vip_type = command/],
  ['= metal', '= openstack', /^a.conf:4: vip_type is openstack.*vip_type = command/],
  ['= metal', '= command', /vip_add_command is not set/],
  ['9/24', '9', /^a.conf:5: writer_vip_cidr is no address in CIDR form/],
  ['= bond0', '= eth0;reboot', /^a.conf:14: cluster_interface/],
  ['= no', '= maybe', /^a.conf:7: super_read_only is neither/],
  [': 7', ': -1', /^a.conf:11: kill_after_timeout/],
  ['vip_type ', 'vip_typo ', /vip_type is not set/],
  ['[db3]', '[db3', /^a.conf:19: the section header is incomplete/],
])('%s written as %s is an error with its place', (from, to, message) => {
  expect(firstError(parse(FILE.replace(from, to)))?.message).toMatch(message);
});

test('a value comes back however its line is laid out', () => {
  const space = fc.constantFrom('', ' ', '\t ');
  const comment = fc.constantFrom('', ' ; note', '\t# note');
  const name = fc.stringMatching(/^\w[\w.:-]{0,14}$/);
  fc.assert(
    fc.property(name, name, space, fc.constantFrom('=', ':'), comment, (host, device, gap, sign, note) => {
      const config = parse(
        `${FILE}${gap}[h${host}]${note}\n${gap}cluster_interface${gap}${sign}${gap}${device}${note}`,
      );
      expect(settingsOf(config, `h${host}`).cluster_interface).toBe(device);
    }),
  );
});

test('the file is found by its hosts; a tie, an unreadable file and commands that anybody may edit are refused', () => {
  const { root } = testLab();
  const find = (...hosts) => findHelperConfig(readHelperFolder(root), hosts);
  write(join(root, 'a.conf'), FILE);
  write(join(root, 'a.conf.bak'), FILE);
  write(join(root, 'b.conf'), '[default]\nvip_type = none\narping_command = send_arp\n[db3]\n[db4]', 0o666);
  expect(find('db3', '192.0.2.2').config.file).toBe(join(root, 'a.conf'));
  expect([find('db3').found, find('db9').found]).toEqual(['several', 'none']);
  expect(firstError(find('db4').config).message).toContain('chmod o-w');
  execFileSync('mkfifo', [join(root, 'c.conf')]);
  expect([find('192.0.2.2').found, find('db9').found]).toEqual(['one', 'unread']);
});

test("a password survives MHA's own escaping and its shell", () => {
  const passwords = fc.sample(fc.string({ unit: 'grapheme-ascii' }), 150).filter((text) => /^[ -~]*$/.test(text));
  passwords.push('a$b', 'a\\$b', "it's", '\\\\', 'a b,c');
  const script = `for (@ARGV) { my $escaped = MHA::Config::parse_server({}, { password => "x\${_}x" }, {})->{escaped_password};
    system("printf '%s\\\\n' $escaped") }`;
  const arrived = execFileSync('perl', ['-MMHA::Config', '-e', script, '--', ...passwords], { encoding: 'utf8' });
  expect(arrived.split('\n').slice(0, -1).map(unescapeArgument)).toEqual(passwords.map((text) => `x${text}x`));
});
