import { expect, test, vi } from 'vitest';
import { countRounds, describeRound, summarise } from '../../lab/drill/report.ts';
import { playRound } from '../../lab/drill/round.ts';
import { parseScenario, whyUnplayable } from '../../lab/drill/scenario.ts';

// As if MHA_LAB_MYSQL named a 5.7 without plugins.
vi.mock('../../lab/installation.ts', async (original) => ({
  ...(await original()),
  hasSemiSync: (flavour) => flavour !== 'mysql',
  versionOf: (flavour) =>
    flavour === 'mysql' ? { text: '5.7.29', number: 5_07_29 } : { text: '9.7.4', number: 9_07_04 },
}));

test.for([
  ['semi-sync', 'has no semi-sync plugins'],
  ['semi-sync-gives-up', 'has no semi-sync plugins'],
  ['semi-sync-unanswered@db2', 'has no semi-sync plugins'],
  ['named-channel@db2', 'has no named channels'],
  ['second-channel@db2', 'has no named channels'],
  ['backup-lock@db2', 'has no LOCK INSTANCE FOR BACKUP'],
  ['old-thread-states', 'has no terminology_use_previous'],
])('%s is skipped on a server that %s', ([word, lack]) => {
  expect(whyUnplayable(parseScenario(`mysql-gtid candidate@db2 ${word}`))).toContain(lack);
  expect(whyUnplayable(parseScenario(`mysql-gtid mysql9 ${word}`))).toBeUndefined();
});

test('a skipped round gives its reason, and counts as nothing but skipped', async () => {
  const reason = 'semi-sync cannot be played: MySQL 5.7.29 has no semi-sync plugins';
  const round = await playRound({ scenario: parseScenario('mysql-gtid semi-sync') });

  expect(round).toMatchObject({ result: 'skipped', skipReason: reason });
  expect(describeRound(round)).toContain(reason);
  expect(Object.entries(countRounds([round, round])).filter(([, count]) => count > 0)).toEqual([
    ['rounds', 2],
    ['skipped', 2],
  ]);
  expect(summarise([round, round])).toContain(`Skipped 2, as ${reason}.`);
});
