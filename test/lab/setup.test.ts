import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute } from '../../lab/processes.ts';
import { testLab, write } from '../support/scratch.ts';

const SETUP = new URL('../../scripts/setup.sh', import.meta.url).pathname;

/** With an empty cache, and a mirror that nobody has signed. */
function prepare() {
  const lab = testLab();
  write(join(lab.folder('mirror'), 'dists/unstable/Release'), 'Suite: unstable\nComponents: main\n');
  const base = {
    PATH: process.env.PATH,
    HOME: lab.root,
    XDG_CACHE_HOME: lab.root,
    MHA_LAB_DEBIAN_MIRROR: `file:${lab.root}/mirror`,
  };
  const setUp = (env = {}, step = 'set_up_mysql') =>
    execute('bash', ['--norc', '-c', `set -euo pipefail; . "$0"; ${step}; echo went on`, SETUP], {
      env: { ...base, ...env },
    }).catch((error) => error);
  return { setUp, cache: join(lab.root, 'mha-exporter') };
}

test('an unsigned mirror is refused, leaves nothing in the cache, and stops CI alone', async (context) => {
  if (!existsSync('/usr/bin/apt-get') && !process.env.CI) context.skip('this system has no apt');
  const { setUp, cache } = prepare();
  const outside = await setUp();
  expect(outside.stdout).toBe('went on\n');
  expect(outside.stderr).toMatch(/is not signed.*could not be set up\. MHA_LAB_MYSQL=DIR/s);
  expect(await setUp({ CI: 'true' })).toMatchObject({ code: 1, stdout: '' });
  expect(readdirSync(cache)).toEqual(['mysql.lock']);
});

test('nothing is fetched when the cache is filled or a whole installation is named', async () => {
  const { setUp, cache } = prepare();
  const quiet = { stdout: 'went on\n', stderr: '' };
  const named = { CI: 'true', MHA_LAB_MYSQL: join(cache, 'own') };
  write(join(cache, 'own/bin/mysqld'), '', 0o755);
  expect((await setUp(named)).stderr).toContain('Unpacking');
  for (const client of ['mysql', 'mysqlbinlog']) write(join(cache, 'own/bin', client), '', 0o755);
  expect(await setUp(named)).toEqual(quiet);
  write(join(cache, 'mysql/bin/mysqld'), '', 0o755);
  expect(await setUp({ CI: 'true' })).toEqual(quiet);
});

test('mysqld_exporter is fetched beside a cached MySQL, under the same rule', async () => {
  const { setUp, cache } = prepare();
  const step = 'set_up_mysqld_exporter';
  write(join(cache, 'mysql/bin/mysqld'), '', 0o755);
  expect(await setUp({}, step)).toMatchObject({ stdout: 'went on\n', stderr: expect.stringContaining('could not') });
  expect(await setUp({ CI: 'true' }, step)).toMatchObject({ code: 1, stdout: '' });
  expect(readdirSync(cache)).toEqual(['mysql', 'mysqld-exporter.lock']);
  write(join(cache, 'mysqld-exporter/bin/prometheus-mysqld-exporter'), '', 0o755);
  expect(await setUp({ CI: 'true' }, step)).toEqual({ stdout: 'went on\n', stderr: '' });
});
