import { chmodSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readHelperFolder } from '../../src/mha/helper/folder.ts';
import { testLab, write } from '../support/scratch.ts';

test('a helper config is parsed once, and again after any change', () => {
  const folder = testLab().folder('helper');
  const configFor = (host) => `[default]\nvip_type = none\narping_command = /bin/true\n[${host}]\n`;
  const file = write(join(folder, 'app.conf'), configFor('db1'));
  const read = () => readHelperFolder(folder).configs[0];
  expect(read()).not.toBe(read());

  vi.setSystemTime(Date.now() + 60_000);
  onTestFinished(() => vi.useRealTimers());
  expect(read()).toBe(read());
  write(file, configFor('db22'));
  expect([...read().hosts.keys()]).toEqual(['db22']);
  vi.useRealTimers();
  write(file, configFor('db333'));
  read();
  chmodSync(file, 0o666);
  expect(read().problems[0].message).toContain('anybody may write it');
  rmSync(file);
  expect(read()).toBeUndefined();
});
