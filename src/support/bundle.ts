import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Script } from 'node:vm';

/** V8 reads only what its own version has written. */
export const cacheOf = (file: string): string => file.replace(/\.js$/, `-${process.version}-${process.arch}.cache`);

/** A bundle is one function, in ASCII. */
export function compileBundle(file: string, cachedData?: Buffer): Script {
  return new Script(readFileSync(file, 'latin1'), { filename: file, cachedData });
}

function readCache(file: string): Buffer | undefined {
  try {
    return readFileSync(cacheOf(file));
  } catch {
    return undefined;
  }
}

/** Runs a bundle from the bytecode that the build has left beside it, and from its source where V8 cannot use that. */
export function loadBundle<Exports>(file: string, { usesCache = true } = {}): Exports {
  const module = { exports: {} as Exports };
  compileBundle(file, usesCache ? readCache(file) : undefined).runInThisContext()(
    module,
    module.exports,
    createRequire(file),
    file,
  );
  return module.exports;
}
