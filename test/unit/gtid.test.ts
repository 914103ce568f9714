import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatGtidSet, parseGtidSet, subtractGtids } from '../../src/mysql/dialect/gtid.ts';

const ranges = fc.array(fc.tuple(fc.constantFrom('a', 'b', 'a:tag'), fc.integer({ min: 1, max: 30 }), fc.nat(6)));
const toText = (list) =>
  list.map(([source, first, more]) => `${source}:${first}${more ? `-${first + more}` : ''}`).join(',\n');
const members = (set) =>
  [...set].flatMap(([source, list]) =>
    list.flatMap(([first, last]) =>
      Array.from({ length: Number(last - first) + 1 }, (_, n) => `${source}:${Number(first) + n}`),
    ),
  );

test('subtracting GTID sets is subtracting their members, and the result reads back', () => {
  fc.assert(
    fc.property(ranges, ranges, (left, right) => {
      const [a, b] = [left, right].map((list) => parseGtidSet(toText(list)));
      const difference = subtractGtids(a, b);
      expect(members(difference).sort()).toEqual(
        members(a)
          .filter((each) => !members(b).includes(each))
          .sort(),
      );
      expect(parseGtidSet(formatGtidSet(difference))).toEqual(difference);
    }),
  );
});

test('numbers past 2^53 stay exact', () => {
  expect(formatGtidSet(subtractGtids(parseGtidSet('A:1-9007199254740993'), parseGtidSet('a:1-9007199254740992')))).toBe(
    'a:9007199254740993',
  );
});
