import fc from 'fast-check';
import { expect, test } from 'vitest';
import { drawHistory } from '../../lab/drill/histories/draw.ts';
import { describeHistory, EVENT_WORDS, parseHistory } from '../../lab/drill/histories/history.ts';
import { harmBetween, surplus } from '../../lab/drill/histories/judge.ts';

test('a seed gives three to six events, in words that are read back as the same history', () => {
  fc.assert(
    fc.property(fc.nat(), (seed) => {
      const history = drawHistory(seed);
      expect(history.events.length).toBeGreaterThanOrEqual(3);
      expect(history.events.length).toBeLessThanOrEqual(6);
      expect(parseHistory(describeHistory(history))).toEqual(history);
    }),
  );
});

test('the draw reaches every word of every event', () => {
  const drawn = Array.from({ length: 600 }, (_, seed) => drawHistory(seed).events).flat();
  for (const [name, words] of Object.entries(EVENT_WORDS)) {
    const traits = drawn.filter((event) => event.name === name).flatMap((event) => Object.keys(event.traits));
    expect([...new Set(traits)].sort()).toEqual(Object.keys(words).sort());
  }
});

test('a word that does not fit is named', () => {
  expect(() => parseHistory('mariadb / failover stop=never')).toThrow('stop=never does not fit');
});

test('a write that was applied twice is a surplus', () => {
  expect(surplus(['a', 'b', 'b'], ['b', 'a', 'c'])).toEqual(['b']);
});

const writer = (name, more) => ({ name, isUpToDate: true, isReplica: false, hasAddress: false, ...more });
test.each([
  ['fencing a stale server', [writer('db1', { isUpToDate: false }), writer('db2')], [writer('db2')], undefined],
  ['opening the only one', [], [writer('db2')], undefined],
  ['opening a second', [writer('db1')], [writer('db1'), writer('db2')], 'made a second writer'],
  ['opening a stale one', [], [writer('db2', { isUpToDate: false })], 'lacks acknowledged commits'],
  [
    'fencing the fresh one',
    [writer('db1'), writer('db2', { isUpToDate: false })],
    [writer('db2', { isUpToDate: false })],
    'took the up-to-date',
  ],
  [
    'fencing the one with the address',
    [writer('db1', { hasAddress: true }), writer('db2')],
    [writer('db2')],
    'took the up-to-date',
  ],
])('the judge on %s', (_name, before, after, harm) => {
  expect(harmBetween(before, after)).toEqual(harm && expect.stringContaining(harm));
});
