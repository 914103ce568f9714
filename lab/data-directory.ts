import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CACHE, type Flavour, programOf, versionOf } from './installation.ts';
import type { Lab } from './lab.ts';
import { execute, findProgram, waitFor } from './processes.ts';
import { claim } from './reservations.ts';
import { storageFlags } from './server-flags.ts';

/** A new data directory is mostly zeros, which need no writing. */
const copySparsely = (from: string, to: string): Promise<unknown> =>
  execute('cp', ['-R', '--sparse=always', '--no-target-directory', from, to]);

/** Builds of 5.7 with yaSSL leave this to their installer, and read RSA keys in the old form alone. */
async function addCertificate(folder: string): Promise<void> {
  const [key, certificate] = [join(folder, 'server-key.pem'), join(folder, 'server-cert.pem')];
  const openssl = (...args: string[]): Promise<unknown> => execute(findProgram('openssl'), args);
  await openssl('genrsa', '-traditional', '-out', key, '2048');
  await openssl('req', '-x509', '-key', key, '-subj', '/CN=lab', '-days', '3650', '-out', certificate);
  copyFileSync(certificate, join(folder, 'ca.pem'));
}

async function initialise(lab: Lab, flavour: Flavour): Promise<string> {
  const folder = lab.folder(`template-${flavour}`);
  const places = [`--datadir=${folder}`, `--tmpdir=${lab.folder(`template-${flavour}-tmp`)}`];
  const flags = ['--no-defaults', ...places, ...storageFlags(flavour)];
  if (flavour === 'mariadb') {
    const accounts = ['--auth-root-authentication-method=normal', '--skip-name-resolve', '--skip-test-db'];
    await execute(findProgram('mariadb-install-db'), [...flags, ...accounts]);
    return folder;
  }
  await execute(programOf(flavour, 'mysqld'), [...flags, '--initialize-insecure']);
  if (!existsSync(join(folder, 'ca.pem'))) await addCertificate(folder);
  // Without it, each copy draws a server UUID of its own.
  rmSync(join(folder, 'auto.cnf'), { force: true });
  return folder;
}

async function cachedTemplate(lab: Lab, flavour: Flavour): Promise<string> {
  const recipe = JSON.stringify([programOf(flavour, 'mysqld'), storageFlags(flavour), process.getuid?.()]);
  const name = `${flavour}-${versionOf(flavour).text}-${createHash('sha256').update(recipe).digest('hex').slice(0, 12)}`;
  const template = join(CACHE, 'templates', name);
  if (existsSync(template)) return template;
  const release = await waitFor('another process to make the data directory', () => claim(name), 170_000);
  const unfinished = `${template}.unfinished`;
  try {
    if (existsSync(template)) return template;
    rmSync(unfinished, { recursive: true, force: true });
    mkdirSync(dirname(template), { recursive: true });
    await copySparsely(await initialise(lab, flavour), unfinished);
    renameSync(unfinished, template);
    return template;
  } finally {
    release();
  }
}

/** As after a default installation, with a root account that has no password. */
export async function createDataDirectory(lab: Lab, flavour: Flavour, path: string): Promise<void> {
  await copySparsely(await lab.once(`${flavour} template`, () => cachedTemplate(lab, flavour)), path);
}
