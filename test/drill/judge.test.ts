import { expect, test } from 'vitest';
import { describeOutcome, judge } from '../../lab/drill/judge.ts';

const CLEAN = { writer: 'db2', following: ['db3', 'db4'], stranded: [], lostCommits: 0, managerEnded: true };
const NO_WRITER = { ...CLEAN, writer: null, following: [] };
const STRANDED = { ...CLEAN, following: ['db4'], stranded: ['db3'] };
const LOSSY = { ...CLEAN, lostCommits: 2 };

const may = (effect, server = null) => ({
  reason: 'why',
  server,
  replicas: server ? [server] : undefined,
  message: '',
  effect,
  certain: false,
});
const will = (effect, server = null) => ({ ...may(effect, server), certain: true });
const forecast = (...findings) => ({ verdict: 'ready', candidates: ['db2'], findings });

test.for([
  ['nothing said, nothing wrong', [], CLEAN],
  ['no writer, foreseen', [may('no_writer', 'db3')], NO_WRITER],
  ['a stranding, foreseen for that replica', [will('replica_stranded', 'db3')], STRANDED],
  ['a stranding, foreseen for any replica', [will('replica_stranded')], STRANDED],
  ['a loss, foreseen', [will('data_loss')], LOSSY],
  ['a certain stranding, with no writer to follow', [will('replica_stranded', 'db3'), may('no_writer')], NO_WRITER],
  ['a certain stranding of a dead replica', [will('replica_stranded', 'db5')], CLEAN],
  ['a certain delay, which is not measured', [will('delay'), will('other')], CLEAN],
])('passes: %s', ([, findings, outcome]) => {
  expect(judge(forecast(...findings), outcome, true).misses).toEqual([]);
});

test.for([
  [[may('replica_stranded')], NO_WRITER, 'no finding said no_writer'],
  [[may('replica_stranded', 'db4')], STRANDED, 'no finding said replica_stranded for db3'],
  [[may('no_writer')], STRANDED, 'no finding said replica_stranded for db3'],
  [[may('delay')], LOSSY, 'no finding said data_loss'],
  [[will('no_writer')], CLEAN, 'certain, but untrue: why (no_writer)'],
  [[will('data_loss')], CLEAN, 'certain, but untrue: why (data_loss)'],
  [[will('replica_stranded')], CLEAN, 'certain, but untrue: why (replica_stranded)'],
  [[will('replica_stranded', 'db2')], CLEAN, 'certain, but untrue: why on db2 (replica_stranded)'],
  [
    [may('replica_stranded'), will('replica_stranded', 'db4')],
    STRANDED,
    'certain, but untrue: why on db4 (replica_stranded)',
  ],
  [[], { ...CLEAN, writer: 'db5' }, 'db5 was not among the candidates (db2)'],
])('miss %#', ([findings, outcome, miss]) => {
  expect(judge(forecast(...findings), outcome, true).misses).toEqual([miss]);
});

test('a verdict of unknown excuses nothing', () => {
  expect(judge({ ...forecast(), verdict: 'unknown' }, NO_WRITER, true).misses).toEqual(['no finding said no_writer']);
});

test('a cluster without faults may be warned of data loss, and of nothing graver', () => {
  const { misses } = judge(forecast(may('data_loss'), may('no_writer'), may('replica_stranded', 'db3')), CLEAN, false);
  expect(misses).toEqual(['no fault, but why (no_writer)', 'no fault, but why on db3 (replica_stranded)']);
});

test('uncertain warnings that did not come true are counted, and are no miss', () => {
  const said = forecast(may('no_writer'), may('replica_stranded', 'db3'), may('replica_stranded', 'db4'), may('delay'));
  expect(judge(said, STRANDED, true)).toEqual({ misses: [], warnings: 3, idleWarnings: 2 });
});

test('an outcome in words', () => {
  expect([CLEAN, NO_WRITER, { ...STRANDED, lostCommits: 1 }].map(describeOutcome)).toEqual([
    'db2',
    'no writer',
    'db2, db3 stranded, data lost',
  ]);
});
