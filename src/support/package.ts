import { join } from 'node:path';
import manifest from '../../package.json' with { type: 'json' };

export const VERSION: string = manifest.version;

/** A file of the installed package. The build puts all code directly in dist/. */
export function packagePath(...parts: string[]): string {
  return join(import.meta.filename, '../..', ...parts);
}
