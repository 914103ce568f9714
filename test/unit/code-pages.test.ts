import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseHelperConfig } from '../../src/mha/helper/config.ts';
import { run, runJson } from '../support/cli.ts';
import { testLab, write, writeCluster } from '../support/scratch.ts';

const gbk = (text) => Buffer.from(text.replaceAll('主库', '\xd6\xf7\xbf\xe2'), 'latin1');

test('a setting in a legacy code page is named with its line, and a comment in one is not', async () => {
  const lab = testLab();
  const { file } = writeCluster(lab, 'app');
  write(file, gbk('# 主库\n[server1]\nhostname=127.0.0.1\nport=1\nnode_label=主库\n; 主库\n'));
  const [{ valid, problems }] = (await runJson(['config', '--json', ...lab.flags])).clusters;
  expect([valid, problems]).toMatchObject([
    true,
    [{ severity: 'warning', line: 5, message: expect.stringContaining('not UTF-8') }],
  ]);

  const options = write(join(lab.root, 'my.cnf'), gbk('[client] # 主库\nuser=caf\xe9\n'));
  expect((await run(['config', ...lab.flags, '--defaults-file', options])).stderr).toMatch(
    /my\.cnf:2: this line is not UTF-8/,
  );

  const helper = parseHelperConfig('app.conf', gbk('[default]\nvip_type = none ; 主库\n[主库]\n'));
  expect(helper.problems).toMatchObject([{ severity: 'warning', line: 3 }]);
});
