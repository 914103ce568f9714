import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { EXPORTER } from '../../lab/monitors.ts';
import { execute } from '../../lab/processes.ts';
import { cacheOf, compileBundle, loadBundle } from '../../src/support/bundle.ts';
import { testLab, write } from '../support/scratch.ts';

const source = (answer) => `(function (module) { module.exports = ${answer}; })`;

test.each(['program', 'mysql2'])('a new process can use the bytecode that the build left for %s', async (name) => {
  const file = join(dirname(EXPORTER), `${name}.js`);
  const script = `const [file, cache] = process.argv.slice(1);
    console.log(new vm.Script(fs.readFileSync(file, 'latin1'), { cachedData: fs.readFileSync(cache) }).cachedDataRejected)`;
  expect((await execute(process.execPath, ['-e', script, file, cacheOf(file)])).stdout).toBe('false\n');
});

test('a bundle runs without its bytecode, and with that of another or a damaged one', () => {
  const file = write(join(testLab().root, 'bundle.js'), source(1));
  expect([existsSync(cacheOf(file)), loadBundle(file)]).toEqual([false, 1]);
  const bytecode = compileBundle(file).createCachedData();
  write(file, source(22));
  for (const cache of [bytecode, bytecode.subarray(0, 40), '', 'text']) {
    write(cacheOf(file), cache);
    expect(loadBundle(file)).toBe(22);
  }
});
