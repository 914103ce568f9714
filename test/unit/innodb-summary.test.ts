import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseInnodbReport } from '../../src/mysql/innodb-report/report.ts';
import { parseInnodbSummary } from '../../src/mysql/innodb-report/summary.ts';
import { hasSamples, samples } from '../support/samples.ts';
import { fixture } from '../support/scripted-mysql.ts';

const LINES = fixture('innodb-status.txt').split('\n');

function expectAgreement(text) {
  const [summary, report] = [parseInnodbSummary(text), parseInnodbReport(text, 'only')];
  if (!report) return expect(summary).toBeNull();
  expect({
    ...report,
    deadlockTime: report.deadlock?.time ?? null,
    foreignKeyErrorTime: report.foreignKeyError?.time ?? null,
    semaphoreWaits: report.semaphores?.waits ?? null,
  }).toMatchObject(summary);
}

test('the summary for metrics agrees with the whole report, also where lines are missing', () => {
  fc.assert(
    fc.property(fc.array(fc.nat(LINES.length)), (missing) => {
      expectAgreement(LINES.filter((_, at) => !missing.includes(at)).join('\n'));
    }),
  );
});

test.skipIf(!hasSamples)('and on every captured report', () => {
  for (const { text } of samples('innodb-status')) expectAgreement(text);
});
