// A password that is a common word must not show as a gap in our sentences.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { EXPORTER } from '../../lab/monitors.ts';
import { redact } from '../../src/support/text.ts';
import { PATIENT, run } from '../support/cli.ts';
import { fileLab, write, writeScript } from '../support/scratch.ts';

test.for([
  ['repl', "the replica was denied as 'repl'@'db1', and as repl@db1"],
  ['master', 'master_binlog_dir has no master-bin.000001'],
  ['mha', 'cannot write /var/log/mha/app.log as mha@db1'],
  ['1', 'error 1045 from 10.0.0.1 and db1'],
])('%s stays in the words, names and addresses of a quote, and is masked as a password', ([password, text]) => {
  expect(redact(text, [password])).toBe(text);
  const given = (word) => `mysql -p${word} --password=${word} mysql://app:${word}@db1 said '${word}': ${word}.`;
  expect(redact(given(password), [password])).toBe(given('***'));
});

test('any other password is masked wherever it stands', () => {
  expect(redact('x/Pl4nted9y Pl4nted9-longer', ['Pl4nted9', 'Pl4nted9-longer', ''])).toBe('x/***y ***');
});

describe('on a cluster with faults', () => {
  const lab = fileLab();
  let cluster;

  beforeAll(async () => {
    cluster = await LabCluster.create(lab, { name: 'app', size: 2 });
    const commands = ['add', 'remove', 'check'].map((verb) => `vip_${verb}_command = /bin/false`).join('\n');
    const sections = cluster.servers.map(({ host }) => `[${host}]\n`).join('');
    write(join(lab.folder('helper'), 'app.conf'), `[default]\nvip_type = command\n${commands}\n${sections}`);
  });

  test.for(['repl', 'master', 'mha', '1'])('only what a program printed is masked with %s', async (password) => {
    const clients = lab.folder('clients');
    write(join(clients, 'mysql'), `#!/bin/sh\necho "ERROR: bad --password=${password}" >&2; exit 1\n`, 0o755);
    const check = writeScript(lab, 'check', `echo "ERROR: bad --password=${password}" >&2; exit 99`);
    await cluster.writeConfig({
      defaults: {
        repl_password: password,
        client_bindir: clients,
        master_ip_failover_script: `${EXPORTER} hook failover --helper-config-dir=${lab.root}/helper`,
      },
      settings: { 0: { master_binlog_dir: '/no/mha/master/repl/1' } },
    });
    const env = await cluster.environment();
    const say = async (...args) => {
      const { stdout, stderr } = await run([...args, ...lab.flags, ...PATIENT], { env });
      return stdout + stderr;
    };
    const preflight = await say('preflight', '--status-source', 'file', '--host-timeout', '60s');
    expect(preflight).toContain('is not to be seen in master_binlog_dir /no/mha/master/repl/1');
    expect(preflight).toMatch(/--command=status exits with 20 \(.* \[mha-exporter\] Error: /);
    expect(preflight).toContain('(ERROR: bad --password=***)');
    const views = [['status'], ['status', '--json'], ['collect'], ['collect', '--format', 'prometheus']];
    const shown = await Promise.all(
      views.map((view) => say(...view, '--status-source=command', '--check-command', check)),
    );
    const all = [preflight, readFileSync(join(cluster.workdir, 'app.preflight.json'), 'utf8'), ...shown].join('\n');
    expect(all).not.toContain(`--password=${password}`);
    expect(all.replaceAll('--password=***', '')).not.toContain('***');
  });
});
