import { expect, test } from 'vitest';
import { describeOutcome, judge } from '../../lab/drill/judge.ts';
import { parseScenario } from '../../lab/drill/scenario.ts';
import { standingRisks } from '../../lab/drill/standing-risks.ts';

const CLEAN = {
  writer: 'db2',
  following: ['db3', 'db4'],
  stranded: [],
  lostCommits: 0,
  lostShippedCommits: 0,
  managerEnded: true,
};
const NO_WRITER = { ...CLEAN, writer: null, following: [] };
const STRANDED = { ...CLEAN, following: ['db4'], stranded: ['db3'] };
const LOSSY = { ...CLEAN, lostCommits: 2 };
const FAULTY = { hasFaults: true, standingRisks: [] };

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
  expect(judge(forecast(...findings), outcome, FAULTY).misses).toEqual([]);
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
  expect(judge(forecast(...findings), outcome, FAULTY).misses).toEqual([miss]);
});

test('a verdict of unknown excuses nothing', () => {
  expect(judge({ ...forecast(), verdict: 'unknown' }, NO_WRITER, FAULTY).misses).toEqual(['no finding said no_writer']);
});

const ASYNCHRONOUS = { ...may('data_loss'), reason: 'asynchronous_replication' };
const THREAD_STATES = [may('no_writer', 'db2'), may('replica_stranded', 'db3')].map((finding) => ({
  ...finding,
  reason: 'thread_states_unknown_to_mha',
}));
const STOCK = [ASYNCHRONOUS, ...THREAD_STATES];
const LOST_SHIPPED = { ...LOSSY, lostShippedCommits: 1 };

function judgeRound(words, findings, outcome, version = 8_00_31) {
  const scenario = parseScenario(words);
  const risks = standingRisks(scenario, version, outcome);
  return judge(forecast(...findings), outcome, { hasFaults: scenario.faults.length > 0, standingRisks: risks });
}

test.for([
  ['mysql-gtid read-lock@db2', NO_WRITER, 'no_writer'],
  ['mysql-gtid read-lock@db2 load abrupt', NO_WRITER, 'no_writer'],
  ['mysql-positions repl-missing@db2 uneven@db3', STRANDED, 'replica_stranded for db3'],
  ['mariadb parallel-threads read-lock@db2', NO_WRITER, 'no_writer'],
  ['mysql-gtid filters-app@db2 tail', LOST_SHIPPED, 'data_loss'],
  ['mysql-positions wrong-binlog-dir tail', LOSSY, 'data_loss'],
  ['mysql-gtid binlog-server gtid-permissive@db3 tail host-gone', LOSSY, 'data_loss'],
])('%s: a standing risk is no excuse, and a finding about the fault is', ([words, outcome, effect]) => {
  expect(judgeRound(words, STOCK, outcome).misses).toEqual([`no finding said ${effect}`]);
  expect(judgeRound(words, [...STOCK, may(effect.split(' ')[0], 'db3')], outcome).misses).toEqual([]);
});

test.for([
  ['mysql-gtid torn', NO_WRITER],
  ['mysql-positions torn', STRANDED],
  ['mariadb parallel-threads torn', NO_WRITER],
  ['mysql-gtid tail', LOSSY],
  ['mysql-positions binlog-server writable@db3 load abrupt host-gone', LOSSY],
])('%s: a standing risk excuses the death that it is about', ([words, outcome]) => {
  expect(judgeRound(words, STOCK, outcome).misses).toEqual([]);
  expect(judgeRound(words, [], outcome).misses).toHaveLength(1);
});

test('the real risks of a stock 8.0 cluster are neither false alarms nor idle warnings', () => {
  expect(judgeRound('mysql-gtid', STOCK, CLEAN)).toEqual({ misses: [], warnings: 0, idleWarnings: 0 });
});

test.for([
  ['mysql-gtid', 5_07_29, THREAD_STATES],
  ['mysql-gtid', 8_00_25, THREAD_STATES],
  ['mysql-gtid', 8_04_00, THREAD_STATES],
  ['mysql-gtid old-thread-states', 8_00_31, THREAD_STATES],
  ['mysql-gtid mysql9', 9_07_04, THREAD_STATES],
  ['mariadb', 10_11_19, THREAD_STATES],
  ['mariadb semi-sync', 10_11_19, [ASYNCHRONOUS]],
  ['mysql-gtid', 8_00_31, [may('no_writer'), may('replica_stranded', 'db3'), may('data_loss')]],
])('%s on %i: a risk that the cluster does not run is a false alarm', ([words, version, findings]) => {
  const { misses } = judgeRound(words, [...findings, may('delay')], CLEAN, version);
  expect(misses).toEqual(findings.map(({ reason }) => expect.stringContaining(`no fault, but ${reason}`)));
});

test('a standing risk that is called certain has to come true', () => {
  const { misses } = judgeRound('mysql-gtid', [{ ...ASYNCHRONOUS, certain: true }], CLEAN);
  expect(misses).toEqual(['certain, but untrue: asynchronous_replication (data_loss)']);
});

test('uncertain warnings that did not come true are counted, and are no miss', () => {
  const said = forecast(may('no_writer'), may('replica_stranded', 'db3'), may('replica_stranded', 'db4'), may('delay'));
  expect(judge(said, STRANDED, FAULTY)).toEqual({ misses: [], warnings: 3, idleWarnings: 2 });
});

test('an outcome in words', () => {
  expect([CLEAN, NO_WRITER, { ...STRANDED, lostCommits: 1 }].map(describeOutcome)).toEqual([
    'db2',
    'no writer',
    'db2, db3 stranded, data lost',
  ]);
});
