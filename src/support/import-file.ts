import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

/** A user's module. The build keeps this file apart, since code that comes from V8's cache cannot import. */
export function importFile<T>(path: string): Promise<{ default?: T }> {
  return import(pathToFileURL(resolve(path)).href);
}
