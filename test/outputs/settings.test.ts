import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LabCluster } from '../../lab/cluster.ts';
import { startExporter } from '../../lab/monitors.ts';
import { PATIENT, run, runJson } from '../support/cli.ts';
import { collectPoints, scrape } from '../support/formats.ts';
import { testLab, write, writeCluster } from '../support/scratch.ts';

const settingsFile = (lab, text) => write(join(lab.root, 'settings.ini'), text);
const optionFile = (lab, user, password) =>
  write(join(lab.root, 'monitor.cnf'), `[client]\nuser=${user}\npassword=${password}\n`, 0o600);

test('config shows what applies: [default], then flags, then sections in file order', async () => {
  const lab = testLab();
  for (const name of ['eu/app', 'us/app', 'db.v2', '3306']) writeCluster(lab, name);
  optionFile(lab, 'watcher', 'hunter2');
  const file = settingsFile(
    lab,
    `\ufeff[*]\nlabel.tier=any\n[3306]\nlabel.tier=port\nlabel.team=\n[db.v2]\ncollectors=mha\nheartbeat-table=own.beat
    [eu/app]\ndefaults-file=monitor.cnf\naccept=errant_gtids\n[gone]
    [default]\nlabel.team=dba\nlabel.tier=none\nheartbeat-table=site.beat\nheartbeat_utc=yes\ncollectors=heartbeat,accounts`,
  );
  const args = [
    'config',
    ...PATIENT,
    ...lab.flags,
    '--heartbeat-table',
    'flag.beat',
    '--accept',
    'replication_lag@app',
  ];
  const env = { MHA_EXPORTER_SETTINGS: file };
  const found = await runJson([...args, '--json', '--no-collect.accounts', '--collect.binlog_size'], { env });
  const settings = Object.fromEntries(found.clusters.map((each) => [each.name, each.settings]));
  expect(found.settings).toEqual({ file, valid: true, unusedSections: ['gone'] });
  expect(settings[3306].labels).toEqual({ tier: 'port' });
  expect(settings).toMatchObject({
    'db.v2': { collectors: ['discovery', 'mha'], heartbeatTable: 'own.beat', labels: { team: 'dba', tier: 'any' } },
    'eu/app': { sections: ['default', '*', 'eu/app'], user: 'watcher', accept: ['errant_gtids', 'replication_lag'] },
    'us/app': {
      collectors: ['discovery', 'heartbeat', 'binlog_size'],
      heartbeatTable: 'flag.beat',
      heartbeatUtc: true,
      user: null,
    },
  });
  const { stdout } = await run(args, { env });
  expect(stdout).toContain('monitor.cnf, user watcher');
  expect(stdout + JSON.stringify(found)).not.toContain('hunter2');
});

test('a file that is broken at the start costs only its faulty lines, and nothing passes for healthy', async () => {
  const lab = testLab();
  for (const name of ['a', 'b']) writeCluster(lab, name);
  const file = settingsFile(
    lab,
    Buffer.from('[a]\npassword = hunter2\nlabel.team = x, y\n[b]\ncollectors = mha\nlabel.team = é', 'latin1'),
  );
  const flags = [...lab.flags, '--settings', file];
  const reading = await collectPoints(flags);
  expect(reading.fields('mha_discovery')).toMatchObject({ settings_valid: '0i', errors: '0i', clusters: '2i' });
  const teams = new Set(reading.points.map(({ tags }) => `${tags.mha_cluster} ${tags.team}`));
  expect([...teams].sort()).toEqual(['a x, y', 'b undefined', 'undefined undefined']);
  expect(reading.all('mysql_server').map(({ tags }) => tags.mha_cluster)).toEqual(['a']);
  expect(reading.stderr).toContain(`${file}:2: [a] this file holds no passwords`);
  expect(reading.stdout + reading.stderr).not.toContain('hunter2');
  const { errors } = await runJson(['status', '--json', ...PATIENT, ...flags]);
  expect(errors).toEqual([expect.stringContaining(`${file}:2`), expect.stringContaining(':6: this line is not UTF-8')]);
});

test('a running exporter follows the file and its option file, and keeps the last sound ones', async () => {
  const lab = testLab();
  const { master } = await LabCluster.create(lab, { name: 'orders', size: 2 });
  await master.sql(`CREATE USER watcher IDENTIFIED BY 'hunter2'; GRANT ALL ON *.* TO watcher; CREATE DATABASE own;
    CREATE TABLE own.beat (ts VARCHAR(26), server_id INT PRIMARY KEY); INSERT INTO own.beat VALUES (NOW(), 7)`);
  writeCluster(lab, 'other');
  optionFile(lab, 'watcher', 'wrong');
  const sound = (team) => `[orders]\ndefaults-file=monitor.cnf\ncollectors=default,heartbeat\nheartbeat-table=own.beat
    accept=asynchronous_replication\nlabel.team=${team}\n`;
  const flags = [...lab.flags, ...PATIENT, '--settings', settingsFile(lab, sound('pay'))];
  const { url } = await startExporter(lab, flags);
  const server = `${master.host}:${master.port}`;
  const metrics = (query = '') => scrape(`${url}/metrics${query}`);
  expect((await metrics()).value('mysql_up', { server, team: 'pay' })).toBe(0);

  optionFile(lab, 'watcher', 'hunter2');
  settingsFile(lab, sound('shop'));
  const whole = await metrics();
  expect(whole.value('mha_settings_valid')).toBe(1);
  expect(whole.all('mysql_heartbeat_lag_seconds', { server, server_id: '7' })).toHaveLength(1);
  expect(whole.all('mha_failover_accepted_risk', { reason: 'asynchronous_replication' })).not.toEqual([]);
  expect(whole.samples.filter(({ labels }) => (labels.mha_cluster === 'orders') !== (labels.team === 'shop'))).toEqual(
    [],
  );
  expect((await metrics('?collect[]=heartbeat')).all('mysql_up', { mha_cluster: 'other' })).toEqual([]);
  const probe = await scrape(`${url}/probe?target=${server}`);
  expect(probe.all('mysql_heartbeat_lag_seconds', { team: 'shop' })).toHaveLength(1);
  const targets = await (await fetch(`${url}/sd`)).json();
  expect(targets.map(({ labels }) => labels.team)).toEqual(['shop', 'shop', 'shop', undefined, undefined]);
  expect((await run(['collect', '--format', 'json', ...flags])).stdout).not.toContain('hunter2');

  const breakages = [
    () => settingsFile(lab, `${sound('lost')}[oops`),
    () => rmSync(settingsFile(lab, '')),
    () => settingsFile(lab, sound('lost').replace('monitor', 'missing')),
  ];
  for (const breakIt of breakages) {
    breakIt();
    const kept = await metrics('?collectors=discovery,heartbeat');
    expect([kept.value('mha_settings_valid'), kept.value('mysql_up', { server, team: 'shop' })]).toEqual([0, 1]);
  }
  settingsFile(lab, sound('shop'));
  expect((await metrics('?collectors=discovery')).value('mha_settings_valid')).toBe(1);

  optionFile(lab, 'watcher', 'wrong');
  const { stdout } = await run(['check', '--mode', 'uptime', '--cluster', 'orders', ...flags]);
  expect(stdout).toContain("'watcher'");
});
