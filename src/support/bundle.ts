import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Script } from 'node:vm';

/** V8 reads only what its own version has written. */
export const cacheOf = (file: string): string => file.replace(/\.js$/, `-${process.version}-${process.arch}.cache`);

/** A bundle is one function, in ASCII. */
export function compileBundle(file: string, source: Buffer, cachedData?: Buffer): Script {
  return new Script(source.toString('latin1'), { filename: file, cachedData });
}

/** V8 compares only the length of the source, so a cache begins with the source that it was made from. */
export function toCache(source: Buffer, script: Script): Buffer {
  return Buffer.concat([source, script.createCachedData()]);
}

function readBytecode(file: string, source: Buffer): Buffer | undefined {
  try {
    const cache = readFileSync(cacheOf(file));
    return source.equals(cache.subarray(0, source.length)) ? cache.subarray(source.length) : undefined;
  } catch {
    return undefined;
  }
}

/** From the bytecode that the build has left beside the bundle, and from its source where that does not fit. */
export function compileWithCache(file: string, { usesCache = true } = {}): Script {
  const source = readFileSync(file);
  return compileBundle(file, source, usesCache ? readBytecode(file, source) : undefined);
}

export function loadBundle<Exports>(file: string, options?: { usesCache: boolean }): Exports {
  const module = { exports: {} as Exports };
  compileWithCache(file, options).runInThisContext()(module, module.exports, createRequire(file), file);
  return module.exports;
}
