import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadClusterConfig } from '../../src/mha/config.ts';
import { ConfigFiles } from '../../src/mha/config-files.ts';
import { InitScripts } from '../../src/mha/init-script.ts';
import { Deadline } from '../../src/support/deadline.ts';
import { hasSamples, samples } from '../support/samples.ts';
import { testLab, write, writeScript } from '../support/scratch.ts';

/** What MHA derives from the settings, or from the host that it runs on. */
const DERIVED = /^(logger|id|ip|ssh_host|ssh_ip|ssh_user|(mysql_)?escaped_\w+)$/;

function comparable(section, settings) {
  const kept = Object.entries(settings).filter(([key, value]) => value !== null && !DERIVED.test(key));
  return { section, ...Object.fromEntries(kept.map(([key, value]) => [key, String(value)])) };
}

/** Returns how many of the cases MHA accepted. */
async function compareWithMha(cases) {
  const input = cases.map(({ global, file }) => `${global}\t${file}\n`).join('');
  const dump = new URL('../support/mha-config-dump.pl', import.meta.url).pathname;
  const verdicts = JSON.parse(
    execFileSync('perl', [dump], { input, maxBuffer: 2 ** 28, timeout: 120_000, stdio: 'pipe' }).toString(),
  );
  for (const [index, { global, file, text }] of cases.entries()) {
    const files = new ConfigFiles();
    const context = { files, scripts: new InitScripts(Deadline.in(30_000)), globalFile: global };
    const ours = await loadClusterConfig({ name: 'app', path: file, content: files.read(file) }, context);
    const theirs = verdicts[index];
    const story = `${text}\nMHA: ${theirs.error}\nours: ${ours.problems.map(({ message }) => message)}`;
    expect(ours.valid, story).toBe(!theirs.error);
    for (const kind of theirs.error ? [] : ['servers', 'binlogServers']) {
      const sorted = (list) => (kind === 'servers' ? list : list.sort((a, b) => a.section.localeCompare(b.section)));
      expect(sorted(ours[kind].map((server) => comparable(server.section, server.settings))), story).toEqual(
        sorted(theirs[kind].map((server) => comparable(server.id, server))),
      );
    }
  }
  return verdicts.filter(({ error }) => !error).length;
}

const mostly = (usual, rare) => fc.oneof({ weight: 40, arbitrary: usual }, { weight: 1, arbitrary: rare });
const space = fc.constantFrom('', '', ' ', '\t', '  ');
const freeText = fc.string({ unit: fc.constantFrom(...`ab0#;"' =/\\$[]é\t`, ' ; ', ' # '), maxLength: 8 });
const setting = mostly(
  fc.oneof(
    fc.tuple(
      fc.constantFrom(
        'password',
        'user',
        'repl_password',
        'manager_workdir',
        'manager_log',
        'ssh_options',
        'master_binlog_dir',
        'node_label',
      ),
      freeText,
    ),
    fc.tuple(
      fc.constantFrom('candidate_master', 'no_master', 'ignore_fail', 'check_repl_delay', 'latest_priority'),
      fc.constantFrom('0', '1', '', '"1"', 'no'),
    ),
    fc.tuple(fc.constantFrom('port', 'ssh_port'), fc.constantFrom('3307', '3308 ; moved', '"3309"')),
    fc.tuple(fc.constant('ping_type'), mostly(fc.constantFrom('select', 'CONNECT', 'Insert'), freeText)),
    fc.tuple(
      fc.constant('ping_interval'),
      mostly(fc.constantFrom('1', '03'), fc.constantFrom('0', '', '"3"', '3 # s')),
    ),
  ),
  fc.tuple(fc.constantFrom('pasword', 'Port', ''), freeText),
);
const line = mostly(
  fc.oneof(
    {
      weight: 5,
      arbitrary: fc
        .tuple(space, setting, space)
        .map(([pad, [key, value], gap]) => `${pad}${key}${gap}=${gap}${value}${pad}`),
    },
    { weight: 1, arbitrary: fc.constantFrom('', '# note', '  ; note', '#[server9]') },
  ),
  fc.constantFrom('bare', '[server7', '[server8] # old', '[mysqld]', '[server 1]', '[]', '[server9] ; spare'),
);
const body = fc.array(line, { maxLength: 4 });
const server = fc.record({
  name: fc.constantFrom('server1', 'server2', 'server10', 'server0', 'server_a', 'serverB3', 'server-02', 'binlog1'),
  host: mostly(
    fc.constant(null),
    fc.constantFrom(
      'hostname=db0',
      'hostname="db7"',
      'hostname=db7 # new',
      'hostname=',
      '',
      'hostname=db8\nip=127.0.0.8',
    ),
  ),
  pad: space,
  body,
});
const generated = fc.record({
  global: fc.option(body),
  defaults: body,
  servers: fc.array(server, { minLength: 1, maxLength: 4 }),
  newline: fc.constantFrom('\n', '\r\n', '\r'),
  start: mostly(fc.constant(''), fc.constantFrom('\ufeff', 'user=early\n')),
});

test('generated configs read as MHA::Config reads them', async () => {
  const lab = testLab();
  const cases = fc.sample(generated, 1500).map(({ global, defaults, servers, newline, start }, index) => {
    const sections = servers.flatMap(({ name, host, pad, body }, at) => [
      `${pad}[${pad}${name}${pad}]`,
      host ?? `hostname=db${at}`,
      ...body,
    ]);
    const text = start + ['[server default]', ...defaults, ...sections].join(newline);
    const globalText = global && ['[server default]', ...global].join('\n');
    return {
      global: globalText ? write(join(lab.root, `${index}.global`), globalText) : lab.globalConf,
      file: write(join(lab.root, `${index}.cnf`), text),
      text: JSON.stringify([globalText, text]),
    };
  });
  const accepted = await compareWithMha(cases);
  expect(accepted).toBeGreaterThan(600);
  expect(cases.length - accepted).toBeGreaterThan(200);
});

test('the output of init_conf_load_script reads as MHA::Config reads it', async () => {
  const lab = testLab();
  const outputs = [
    'password=s3#;x\n',
    'password=a=b\nuser=x',
    'password=\n',
    'password\n',
    'password="q"\n',
    'user=a\n\n',
    'nonsense=1\n',
    ' user=a\n',
    'user=a\r\n',
    '',
    'hostname=h\n',
  ];
  const commands = outputs.map((output, index) =>
    writeScript(lab, `load${index}`, `cat ${write(join(lab.root, `out${index}`), output)}`),
  );
  const cases = [...commands, join(lab.root, 'absent'), 'echo user=piped | cat', ''].map((command, index) => {
    const text = `[server default]\npassword=own\ninit_conf_load_script=${command}\n[server1]\nhostname=a\n[server2]\nhostname=b\nuser=kept`;
    return {
      global: lab.globalConf,
      file: write(join(lab.root, `${index}.cnf`), text),
      text: `${outputs[index]} ${text}`,
    };
  });
  expect(await compareWithMha(cases)).toBeGreaterThan(8);
});

test.skipIf(!hasSamples)(
  'the sample configs read as MHA::Config reads them, with and without a global file',
  async () => {
    const all = samples('mha-conf');
    const globals = [
      testLab().globalConf,
      ...all.filter(({ name }) => name.includes('global')).map(({ path }) => path),
    ];
    const cases = globals.flatMap((global) =>
      all.map(({ path, name }) => ({ global, file: path, text: `${global} ${name}` })),
    );
    expect(await compareWithMha(cases)).toBeGreaterThanOrEqual(10);
  },
);
