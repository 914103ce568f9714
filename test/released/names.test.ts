import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { describeEachVersion } from '../support/flavours.ts';
import { testLab } from '../support/scratch.ts';
import { serverFieldsOf, surfaceOf } from './surface.ts';

test('every released command, flag, route, series, field, reason and JSON key is still there', async () => {
  const released = readFileSync('test/released/names.txt', 'utf8').trimEnd().split('\n');
  expect(released.length).toBeGreaterThan(500);
  const present = new Set(await surfaceOf(process.cwd(), testLab()));
  expect(released.filter((line) => !present.has(line))).toEqual([]);
});

// InfluxDB drops a whole point if one of its fields has another type than it has stored.
describeEachVersion((flavour) => {
  test('every released field of the server has the type that it had', async () => {
    const nameOf = (line) => line.slice(0, line.lastIndexOf(' '));
    const released = new Map(
      readFileSync('test/released/field-types.txt', 'utf8')
        .trimEnd()
        .split('\n')
        .map((line) => [nameOf(line), line]),
    );
    const known = (await serverFieldsOf(process.cwd(), testLab(), flavour)).filter((line) =>
      released.has(nameOf(line)),
    );
    expect(known.length).toBeGreaterThan(800);
    expect(known).toEqual(known.map((line) => released.get(nameOf(line))));
  });
});
