import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { testLab } from '../support/scratch.ts';
import { surfaceOf } from './surface.ts';

test('every released command, flag, route, series, field and JSON key is still there', async () => {
  const released = readFileSync('test/released/names.txt', 'utf8').trimEnd().split('\n');
  expect(released.length).toBeGreaterThan(500);
  const present = new Set(await surfaceOf(process.cwd(), testLab()));
  expect(released.filter((line) => !present.has(line))).toEqual([]);
});
