import { expect, test } from 'vitest';
import { describeFixRound } from '../../lab/drill/fixes/report.ts';
import { playFixRound } from '../../lab/drill/fixes/round.ts';
import { FIX_TABLE } from '../../lab/drill/fixes/table.ts';
import { PASTEABLE_FIXES } from '../../src/readiness/fixes/index.ts';
import { requireMysql } from '../support/flavours.ts';

// scripts/drill --fixes plays the whole table.
test('on MySQL 8.0 under super_read_only, each fix holds to the letter, and the failover is clean', async (context) => {
  requireMysql(context);
  const trials = [
    ['repl-missing@db2', 'repl_user_missing'],
    ['mha-locked@db3', 'dead_server'],
    ['repl-sha2@db2', 'repl_tls_mismatch'],
    ['logs-statements@db3', 'binlog_format_mismatch'],
    ['config-comment-after-value@db2', 'config_value_not_numeric'],
    ['error-marker', 'failover_error_marker'],
  ];
  const round = await playFixRound({ cluster: 'mysql-gtid super-read-only', trials });
  expect(round.passed, describeFixRound(round)).toBe(true);
});

test('the drill has a trial for each reason with a fix to paste', () => {
  const tried = FIX_TABLE.flatMap(({ trials }) => trials.map(([, reason]) => reason));
  expect(Object.keys(PASTEABLE_FIXES).filter((reason) => !tried.includes(reason))).toEqual([]);
});
