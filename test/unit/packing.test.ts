import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Exposition } from '../../src/encoding/exposition.ts';
import { pack, toGzip } from '../../src/encoding/gzip-pieces.ts';
import { gauge } from '../../src/encoding/model.ts';
import { ExpositionPacker } from '../../src/encoding/packed-exposition.ts';
import { VariableFields } from '../../src/encoding/variable-fields.ts';

const unpack = (pieces) => gunzipSync(Buffer.concat([...toGzip(pieces)]));
const plain = (exposition) => Buffer.concat([...exposition.chunks()]).toString();

const inFamily = (kind) => ({ ...gauge('family', 'Help.'), fixed: { kind } });
const LIST = [inFamily('a'), gauge('lone', 'Help é.'), null, inFamily('b')];
const SINGLE = inFamily('c');

function expositionOf(servers) {
  const exposition = new Exposition();
  for (const { name, values, own } of servers) {
    const sink = exposition.scope({ server: name });
    sink.addAll(LIST, values, own);
    sink.add(SINGLE, values[2], own);
  }
  return exposition;
}
const fleetOf = (size, value) =>
  Array.from({ length: size }, (_, at) => ({ name: `db${at}`, values: LIST.map(() => value) }));

test('pieces in any order and number make one gzip file with the right checksum', () => {
  const bytes = fc.oneof(
    fc.uint8Array(),
    fc.nat(100_000).map((length) => Buffer.alloc(length, `${length}`)),
  );
  fc.assert(
    fc.property(fc.array(bytes, { maxLength: 5 }), (texts) => {
      expect(unpack(texts.map(pack)).equals(Buffer.concat(texts))).toBe(true);
    }),
  );
});

test('a packed scrape equals the plain one, whatever has changed since the last', () => {
  const [at, value] = [fc.nat(23), fc.constantFrom('0', '1', 'ON', 'text', undefined)];
  const editing = (index, edit) => (fleet) => fleet.map((each, n) => (n === index ? { ...each, ...edit(each) } : each));
  const change = fc.oneof(
    fc.constant((fleet) => fleet),
    fc
      .tuple(at, fc.nat(3), value)
      .map(([n, column, to]) => editing(n, ({ values }) => ({ values: values.with(column, to) }))),
    fc.tuple(fc.nat(3), value).map(
      ([column, to]) =>
        (fleet) =>
          fleet.map((each) => ({ ...each, values: each.values.with(column, to) })),
    ),
    at.map((n) => editing(n, ({ name }) => ({ name: `${name}x` }))),
    at.map((n) => editing(n, ({ own }) => ({ own: own ? undefined : { user: 'é' } }))),
    at.map((n) => (fleet) => fleet.toSpliced(n, 1)),
    fc.constant((fleet) => fleet.toReversed()),
  );
  fc.assert(
    fc.property(fc.array(change, { minLength: 4, maxLength: 12 }), (changes) => {
      const packer = new ExpositionPacker();
      let fleet = fleetOf(22, '1');
      for (const apply of changes) {
        fleet = apply(fleet);
        const exposition = expositionOf(fleet);
        expect(unpack(packer.pieces(exposition)).toString()).toBe(plain(exposition));
      }
    }),
  );
});

test('what has not changed is not packed again', () => {
  const packer = new ExpositionPacker();
  const [, second, third] = [1, 2, 3].map(() => [...packer.pieces(expositionOf(fleetOf(30, '1')))]);
  expect(third.map((piece) => second.includes(piece))).toEqual([true, true, true, true]);
});

test('scrapes that overlap each get their own values', () => {
  const packer = new ExpositionPacker();
  const expositions = ['1', '1', '2', '2', '1'].map((value) => expositionOf(fleetOf(6000, value)));
  const scrapes = expositions.map((exposition) => ({ rest: packer.pieces(exposition), pieces: [] }));
  for (let turn = 0; turn < 10; turn++) for (const { rest, pieces } of scrapes) pieces.push(rest.next().value);
  const texts = scrapes.map(({ pieces }) => unpack(pieces.filter(Boolean)).toString());
  expect(texts.map((text, at) => text === plain(expositions[at]))).toEqual(texts.map(() => true));
});

test('Influx fields are written from their own values, whichever server came before', () => {
  const names = ['uptime', 'time', 'sql_mode', 'long_query_time'];
  const value = fc.constantFrom('1', '0.5', 'ON', 'a "b"', '', undefined);
  fc.assert(
    fc.property(fc.tuple(value, value, value, value), (values) => {
      const fields = new VariableFields(names, values);
      const usable = [...fields].filter(([name, field]) => field !== undefined && name !== 'time');
      expect(fields.written).toBe(usable.map(([name, field]) => `,${name}=${field}`).join(''));
    }),
  );
});
