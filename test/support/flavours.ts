import { existsSync } from 'node:fs';
import { describe, test } from 'vitest';
import { RECENT_MYSQLD_EXPORTER, whyNoMysql } from '../../lab/installation.ts';

/** Tests that need Oracle MySQL. Without it, one test stands in for them: it skips with the reason, or fails in CI. */
export function describeOnMysql(name, define) {
  const problem = whyNoMysql();
  if (!problem) return describe(name, () => define('mysql'));
  describe(name, () => {
    test('needs Oracle MySQL', (context) => requireMysql(context));
  });
}

/** The same tests on MariaDB and on Oracle MySQL. */
export function describeEachFlavour(define) {
  describe('on MariaDB', () => define('mariadb'));
  describeOnMysql('on Oracle MySQL', define);
}

/** The same rule inside one test, which may need another program of the installation. */
export function requireMysql(context, program = 'mysqld') {
  const problem = whyNoMysql(program);
  if (!problem) return;
  // Who names an installation wants it tested.
  if (process.env.CI || process.env.MHA_LAB_MYSQL) throw new Error(problem);
  context.skip(problem);
}

export function requireRecentMysqldExporter(context) {
  if (existsSync(RECENT_MYSQLD_EXPORTER)) return;
  const problem = `There is no ${RECENT_MYSQLD_EXPORTER}. scripts/test sets it up.`;
  if (process.env.CI) throw new Error(problem);
  context.skip(problem);
}
