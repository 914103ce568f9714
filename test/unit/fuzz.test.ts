import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { applyLayer } from '../../src/mha/config-parameters.ts';
import { readServerSections } from '../../src/mha/config-servers.ts';
import { parseConfig } from '../../src/mha/config-syntax.ts';
import { parseHelperConfig } from '../../src/mha/helper/config.ts';
import { parseManagerLog } from '../../src/mha/log-parser.ts';
import { parseGtidSet, parseMariaDbGtids, subtractGtids } from '../../src/mysql/dialect/gtid.ts';
import { parseInnodbReport } from '../../src/mysql/innodb-report/report.ts';
import { parseOptions } from '../../src/mysql/options/option-syntax.ts';
import { UsageError } from '../../src/support/errors.ts';
import { fixture } from '../support/scripted-mysql.ts';

const logLine = (text) => `Thu Jan  1 10:00:00 2026 - [error][/a/B.pm, ln1] ${text}\n`;

/** Each parser with a text that it reads, for the fuzzer to damage. */
const PARSERS = {
  'MHA config': [
    '[server default]\nuser = "a" ; note\nping_interval=3\nreport_script=/a # b\n[server1]\nhostname=db1\nport=3306\nssh_options=-i x\n',
    (text) =>
      readServerSections({ ...parseConfig('f', Buffer.from(text)), path: 'f' }, applyLayer(undefined, {}), new Map()),
  ],
  'option file': [
    '[client]\nuser = a # b\npassword="x\\n"\n!include other\nssl\n',
    (text) => parseOptions('f', text, ['client']),
  ],
  'helper config': [
    '[default]\nvip_type = metal ; c\nwriter_vip_cidr: 192.0.2.9/24\nreport_email = a@b,\n  c@d\nvip_add_command = a "b ; c"\nsmtp_host = [::1]:25\n[db.1]\nreport_webhook=http://a/b\n',
    (text) => parseHelperConfig('f', Buffer.from(text)),
  ],
  'InnoDB report': [fixture('innodb-status.txt'), (text) => parseInnodbReport(text) ?? 'no report'],
  'manager log': [
    [
      'Master a(b:1) is not reachable!',
      'Starting master failover.',
      'Dead Servers:',
      '  a(b:1)',
      'Master failover to c(d:2) completed successfully.',
    ]
      .map(logLine)
      .join(''),
    parseManagerLog,
  ],
  'GTID set': [
    'aaaa-bb:1-5:7:tag:9,\ncc:3,0-1-100',
    (text) => [subtractGtids(parseGtidSet(text), parseGtidSet(text.slice(1))), parseMariaDbGtids(text)],
  ],
};

function survives(parse, text) {
  try {
    expect(parse(text)).toBeDefined();
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
  }
}

describe.each(Object.entries(PARSERS))('the %s parser', (_, [sample, parse]) => {
  const position = fc.nat(sample.length);

  test('survives cuts, splices and noise', () => {
    const piece = fc.oneof(
      fc.tuple(position, fc.nat(200)).map(([at, length]) => sample.slice(at, at + length)),
      fc.string({ unit: 'binary', maxLength: 6 }),
    );
    fc.assert(
      fc.property(fc.array(fc.tuple(position, fc.nat(30), piece), { maxLength: 6 }), (edits) => {
        survives(
          parse,
          edits.reduce((text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut), sample),
        );
      }),
    );
  });

  // Nothing is timed: at this size a quadratic pattern takes minutes, and runs into the limit for a hung test.
  test('survives a megabyte of any fragment, anywhere', () => {
    const fragment = fc.oneof(
      fc.constantFrom(' ', '0', '\n', '-', '"', '\\', ';', '1.', '`', '\r'),
      fc.tuple(position, fc.integer({ min: 1, max: 40 })).map(([at, length]) => sample.slice(at, at + length) || 'x'),
    );
    fc.assert(
      fc.property(position, fragment, (at, text) =>
        survives(parse, sample.slice(0, at) + text.repeat(2 ** 20 / text.length) + sample.slice(at)),
      ),
      { numRuns: Math.ceil(fc.readConfigureGlobal().numRuns / 10), endOnFailure: true },
    );
  });
});
