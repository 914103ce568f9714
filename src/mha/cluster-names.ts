import { basename, dirname } from 'node:path';

/** MHA's application name: the file name without its last extension. */
export function appName(path: string): string {
  return basename(path).replace(/\.[^.]*$/, '');
}

interface Located {
  readonly path: string;
  readonly isNested: boolean;
}

const NAMINGS: readonly ((config: Located) => string)[] = [
  ({ path }) => appName(path),
  // A file at the top keeps its name, and its history, when a namesake appears in a subfolder.
  ({ path, isNested }) => (isNested ? `${basename(dirname(path))}/${appName(path)}` : appName(path)),
  ({ path }) => `${basename(dirname(path))}/${appName(path)}`,
  ({ path }) => `${basename(dirname(path))}/${basename(path)}`,
  ({ path }) => path,
];

/** Gives each config the shortest name that no other has. */
export function nameClusters<T extends Located>(configs: readonly T[]): (T & { name: string })[] {
  const named: (T & { name: string })[] = [];
  const taken = new Set<string>();
  let unnamed = configs;
  for (const naming of NAMINGS) {
    const counts = new Map<string, number>();
    for (const config of unnamed) counts.set(naming(config), (counts.get(naming(config)) ?? 0) + 1);
    unnamed = unnamed.filter((config) => {
      const name = naming(config);
      if (counts.get(name) !== 1 || taken.has(name)) return true;
      taken.add(name);
      named.push({ ...config, name });
      return false;
    });
  }
  return named;
}
