import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { EXPORTER } from '../../lab/monitors.ts';
import { execute } from '../../lab/processes.ts';
import { cacheOf, compileBundle, compileWithCache, loadBundle, toCache } from '../../src/support/bundle.ts';
import { testLab, write } from '../support/scratch.ts';

const source = (answer) => `(function (module) { module.exports = ${answer}; })`;
const cacheFor = (file) => toCache(readFileSync(file), compileBundle(file, readFileSync(file)));

test.each(['program', 'mysql2'])('a new process can use the bytecode that the build left for %s', async (name) => {
  const file = join(dirname(EXPORTER), `${name}.js`);
  const script = `const [file, cache] = process.argv.slice(1);
    const source = fs.readFileSync(file, 'latin1');
    console.log(new vm.Script(source, { cachedData: fs.readFileSync(cache).subarray(source.length) }).cachedDataRejected)`;
  expect((await execute(process.execPath, ['-e', script, file, cacheOf(file)])).stdout).toBe('false\n');
});

test('a bundle runs without its bytecode, and with that of another of the same length or a damaged one', () => {
  const file = write(join(testLab().root, 'bundle.js'), source(1));
  expect([existsSync(cacheOf(file)), loadBundle(file)]).toEqual([false, 1]);
  const stale = cacheFor(file);
  write(file, source(2));
  const own = cacheFor(file);
  for (const cache of [stale, own.subarray(0, source(2).length + 40), '', 'text']) {
    write(cacheOf(file), cache);
    expect(loadBundle(file)).toBe(2);
  }
  write(cacheOf(file), own);
  expect(compileWithCache(file).cachedDataRejected).toBe(false);
});

test('every installed dependency is one that the program loads', () => {
  const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
  const program = readFileSync(join(dirname(EXPORTER), 'program.js'), 'latin1');
  const unloaded = Object.keys(dependencies).filter((name) => !program.includes(`require("${name}`));
  // fastify loads it, and it is named only to keep it at a release that supports Node 20.
  expect(unloaded).toEqual(['light-my-request']);
});
