import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { LastAnswers } from '../../src/mysql/session/last-answers.ts';
import { Connection } from '../../src/mysql/wire/connection.ts';
import { testLab } from '../support/scratch.ts';
import { startScriptedMysql } from '../support/scripted-mysql.ts';

async function connectToList() {
  const server = await startScriptedMysql(testLab());
  const endpoint = { host: '127.0.0.1', address: '127.0.0.1', port: server.port };
  const connection = new Connection(endpoint, { user: 'mha', password: '' });
  onTestFinished(() => connection.close());
  await connection.ready;
  return async (rows) => {
    server.script.status = { columns: ['Variable_name', 'Value'], rows };
    return (await connection.query('SHOW GLOBAL STATUS')).rows;
  };
}

test('the driver hands back a row that has not changed, and not a copy', async () => {
  const list = await connectToList();
  const rowsWith = (uptime) => Object.entries({ Aborted_clients: '0', Uptime: uptime });
  const [first, second] = [await list(rowsWith('1')), await list(rowsWith('2'))];
  expect(second).toEqual(rowsWith('2'));
  expect(second[0]).toBe(first[0]);
});

test('any list reads as it was sent, whatever came before it', async () => {
  const list = await connectToList();
  // Alike in their bytes or lengths, and on both sides of where a length takes more than a byte.
  const long = [250, 251, 252].map((length) => 'x'.repeat(length));
  const cell = fc.constantFrom('', '0', '1', '10', 'a', 'ab', 'é', 'Ã©', '\x01a', null, ...long);
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(fc.oneof(fc.constant('a'), cell), cell), { maxLength: 6 }), async (rows) => {
      expect([await list(rows), await list(rows)]).toEqual([rows, rows]);
    }),
  );
});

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
