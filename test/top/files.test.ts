import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseManagerLog } from '../../src/mha/log-parser.ts';
import { NamedValues } from '../../src/mysql/dialect/named-values.ts';
import { parseInnodbReport } from '../../src/mysql/innodb-report/report.ts';
import { codePageNamed, decodeAs, decodeText } from '../../src/support/encoding.ts';
import { PARTS, Sample } from '../../src/top/parts.ts';
import { readReportFile } from '../../src/top/report-file.ts';
import { readSettings } from '../../src/top/settings.ts';
import { serverRows, viewOf } from '../../src/top/table-view.ts';
import { ROW_TABLES } from '../../src/top/tables/engine.ts';
import { variableSetTable } from '../../src/top/tables/status.ts';
import { run } from '../support/cli.ts';
import { testLab, write } from '../support/scratch.ts';
import { fixture } from '../support/scripted-mysql.ts';

const REPORT = fixture('innodb-status.txt');
const saved = (content) => write(join(testLab().root, 'file'), content);
/** `bytes` has one character a byte. */
const withQueryEnd = (bytes) => saved(Buffer.from(REPORT.replace(/amount = 200.*/, `note = '${bytes}`), 'latin1'));
const waitingQuery = (report) => report.transactions.find(({ isWaiting }) => isWaiting).query;
const bytesOf = (text) => Buffer.from(text).toString('latin1');

test('a query that is cut inside a character loses that character alone', () => {
  const { latest, notices } = readReportFile({ file: withQueryEnd(bytesOf('大阪').slice(0, -1)) });
  expect([waitingQuery(latest), notices]).toEqual(["UPDATE shop.stock SET note = '大\ufffd", []]);
});

test('one bad byte spoils one character, wherever it stands', () => {
  const text = fc.string({ unit: fc.constantFrom(...'a é東😀') });
  fc.assert(
    fc.property(text, text, fc.constantFrom(0x80, 0xe6, 0xff), (before, after, byte) => {
      const bytes = Buffer.concat([Buffer.from(`=é${before}`), Buffer.of(byte), Buffer.from(after)]);
      expect([decodeText(bytes), decodeAs(bytes)]).toEqual(Array(2).fill(`=é${before}\ufffd${after}`));
    }),
  );
});

test.each([
  ['GBK', '\xd6\xf7\xbf\xe2', '主库'],
  ['cp932', '\x93\x8c\x8b\x9e\x95\x5c', '東京表'],
  ['Windows-1251', '\xcc\xe8\xf0', 'Мир'],
  ['Latin-1', 'caf\xe9 \x80', 'café €'],
])('a report in %s is named as not UTF-8, and reads rightly once its code page is given', (name, bytes, text) => {
  const file = withQueryEnd(`${bytes}'`);
  expect(readReportFile({ file }).notices).toEqual([expect.stringMatching(/file:\d+: .*not UTF-8.*--encoding/)]);
  const { latest, notices } = readReportFile({ file, codePage: codePageNamed(name) });
  expect([waitingQuery(latest), notices]).toEqual([`UPDATE shop.stock SET note = '${text}'`, []]);
});

test('--encoding reaches the report and the settings, which are not saved over without it', async () => {
  const file = withQueryEnd("\xcc\xe8\xf0'");
  const settings = saved(Buffer.from('{"formatVersion": 1,\n"commandPrefix": "\xcc\xe8\xf0"}', 'latin1'));
  expect(readSettings(settings).whyNotSaved).toContain(`${settings}:2: `);
  expect(readSettings(settings, 'windows-1251')).toEqual({ stored: expect.objectContaining({ commandPrefix: 'Мир' }) });
  expect(await run(['top', file, '-n', '--count', '1', '-c', settings, '--encoding', 'cp1251'])).toEqual({
    code: 0,
    stdout: expect.stringContaining("'Мир'"),
    stderr: '',
  });
  expect(await run(['top', file, '--encoding', 'ebcdic'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--encoding takes'),
  });
});

test.each(['\r', '\r\n', '\r\r\n'])('a report and a manager log read the same with the line end %j', (end) => {
  expect(parseInnodbReport(REPORT.replaceAll('\n', end))).toEqual(parseInnodbReport(REPORT));
  const log = [
    '[info] Starting master failover.',
    '[info] * Phase 2: Dead Master Shutdown Phase..',
    '[info] Executing master IP deactivation script:\nsh: 1: vip: not found',
    '[error][MasterFailover.pm, ln1] Failed to deactivate master IP with return code 127:0',
    '[error][ManagerUtil.pm, ln1] Got ERROR: at line 1.',
  ]
    .map((entry) => `Mon Jan  1 10:00:00 2024 - ${entry}\n`)
    .join('');
  expect(parseManagerLog(log).events).toMatchObject([{ error: expect.stringContaining('a program was missing') }]);
  expect(parseManagerLog(log.replaceAll('\n', end))).toEqual(parseManagerLog(log));
});

const reportAt = (clock, inserted) =>
  REPORT.replace(/[\d:]{8}(.* INNODB MONITOR OUTPUT)/, `${clock}$1`).replace(
    'state: sleeping',
    `Number of rows inserted ${inserted}, updated 0, deleted 0, read 0\n8000.00 inserts/s, 0.00 updates/s, 0.00 deletes/s, 0.00 reads/s`,
  );

test("a server's rates are the growth of its counters, and unknown at first and after a restart", () => {
  const sample = (seconds, inserted) =>
    new Sample(new Map([[PARTS.innodb, parseInnodbReport(reportAt('10:00:00', inserted))]]), seconds * 1000);
  const rate = (...history) => serverRows(ROW_TABLES[0], 'db', history, false)[0].num_inserts_sec;
  const first = sample(0, 100);
  expect([rate(first), ...[100, 150, 7].map((count) => rate(first, sample(2, count)))]).toEqual([null, 0, 25, null]);
});

test("a file's rates come from its last two reports, and a single report's are called averages", async () => {
  const rows = (content) => run(['top', saved(content), '-n', '--count', '1', '-m', 'R', '-c', `${saved('')}.json`]);
  const [one, two] = [
    await rows(reportAt('10:00:00', 100)),
    await rows(reportAt('10:00:00', 100) + reportAt('10:00:20', 160)),
  ];
  expect([one.stdout, one.stderr]).toEqual([
    expect.stringContaining('\t8000\t'),
    expect.stringContaining('own averages'),
  ]);
  expect([two.stdout, two.stderr]).toEqual([expect.stringContaining('\t160\t0\t0\t0\t3\t'), '']);
});

test.each([
  [undefined, ['00:00:01', '23:59:59']],
  ['at', ['23:59:59', '00:00:01']],
])('mode S sorts by %s across midnight', (sort, expected) => {
  const status = NamedValues.of({ columns: ['Variable_name', 'Value'], rows: [['Uptime', '1']] });
  const midnight = new Date(2024, 0, 2).getTime();
  const history = [-1000, 1000].map((offset) => new Sample(new Map([[PARTS.status, status]]), midnight + offset));
  const table = variableSetTable('mine', 'Uptime', 'vmstat');
  const { rows } = viewOf(table, serverRows(table, 'db', history, false), { sort }, { liftedFilters: new Set() });
  expect(rows.map(({ cells }) => cells.at)).toEqual(expected);
});
