import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LastAnswers } from '../../src/mysql/session/last-answers.ts';

test('what is made of an answer is used again only for the same answer', () => {
  const cells = fc.array(fc.constantFrom('1', 1, '', null), { maxLength: 2 });
  const answer = fc.record({ columns: fc.subarray(['a', 'b']), rows: fc.array(cells, { maxLength: 2 }) });
  const servers = [new LastAnswers(), new LastAnswers()];
  const make = (table) => [JSON.stringify(table)];
  fc.assert(
    fc.property(fc.constantFrom(...servers), answer, (server, table) => {
      const made = server.derive('key', table, make);
      expect(made).toEqual(make(table));
      expect(server.derive('key', structuredClone(table), make)).toBe(made);
    }),
  );
});
