import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import manifest from '../../package.json' with { type: 'json' };
import { fileErrorText, UsageError } from '../support/errors.ts';
import { packagePath } from '../support/package.ts';
import { print } from './lifecycle.ts';

const FOLDERS = manifest.files.filter((folder) => folder !== 'dist' && folder !== 'docs');

export async function run(flags: { readonly force?: boolean }, [destination = '']: string[]): Promise<number> {
  const files = FOLDERS.flatMap((folder) =>
    readdirSync(packagePath(folder), { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)),
  ).filter((file) => statSync(packagePath(file)).isFile());
  try {
    const edited = files
      .map((file) => ({ original: packagePath(file), copy: join(destination, file) }))
      .find(({ original, copy }) => existsSync(copy) && !readFileSync(copy).equals(readFileSync(original)));
    if (edited && !flags.force)
      throw new UsageError(`${edited.copy} differs from ours. Name another folder, or add --force.`);
    for (const file of files) {
      mkdirSync(dirname(join(destination, file)), { recursive: true });
      copyFileSync(packagePath(file), join(destination, file));
    }
  } catch (error) {
    if (error instanceof UsageError) throw error;
    throw new UsageError(`cannot write to ${destination}: ${fileErrorText(error)}. Name another folder.`);
  }
  await print(`Copied ${FOLDERS.join(', ')} to ${destination}\n`);
  return 0;
}
