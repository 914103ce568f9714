import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HOST_CHECKS } from '../../src/facts/preflight.ts';
import { formatPreflight, parsePreflight } from '../../src/facts/preflight-file.ts';
import { parseAnswers, probeScript, words } from '../../src/preflight/probe-script.ts';
import { runChild } from '../../src/support/child.ts';

const FORMAT_1 = readFileSync(new URL('../fixtures/preflight-1.json', import.meta.url), 'utf8');

test('format 1 opens whole, also with a byte-order mark and Windows line ends', () => {
  expect(JSON.parse(formatPreflight(parsePreflight(FORMAT_1)))).toEqual(JSON.parse(FORMAT_1));
  expect(parsePreflight(`\ufeff${FORMAT_1.replaceAll('\n', '\r\n')}`)).toEqual(parsePreflight(FORMAT_1));
  expect(() => parsePreflight(FORMAT_1.replace('"version": 1', '"version": 2'))).toThrow('from a later release');
});

test('a result comes back as it was stored', () => {
  const text = fc.string({ unit: 'grapheme' });
  const result = fc.record({
    checkedAt: fc.nat({ max: 2 ** 42 }),
    configDigest: text,
    master: fc.option(text),
    modes: fc.subarray(['gtid', 'position']),
    faults: fc.array(fc.record({ check: fc.constantFrom(...HOST_CHECKS), section: fc.option(text), cause: text })),
    hooks: fc.constant({}),
    skipped: fc.array(fc.record({ check: text, message: text, fix: text })),
  });
  fc.assert(
    fc.property(result, (each) => {
      expect(parsePreflight(formatPreflight(each))).toEqual(each);
    }),
  );
});

test('a field that is missing or of another type makes it damaged, and never a clean result', () => {
  const stored = JSON.parse(FORMAT_1);
  for (const key of Object.keys(stored)) {
    for (const value of [undefined, 7, true, [7]])
      expect(() => parsePreflight(JSON.stringify({ ...stored, [key]: value })), `${key} ${value}`).toThrow();
  }
});

test('any value reaches a probe as it is', async () => {
  const values = fc.sample(fc.stringMatching(/^[ -~]{1,40}$/), 60);
  const probes = values.map((value) => ({ script: `fail ${words(`<${value}>`)}` }));
  const { stdout } = await runChild(['sh'], { input: probeScript(probes, 60), timeoutMs: 120_000 });
  const answers = parseAnswers(stdout.toString());
  expect(values.map((_, index) => answers.get(index))).toEqual(
    values.map((value) => ({ exitCode: 1, gist: `<${value}>`, isOwnText: true })),
  );
});
