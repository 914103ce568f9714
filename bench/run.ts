import { gunzipSync } from 'node:zlib';
import { Lab } from '../lab/lab.ts';
import { EXPORTER, type Service, startExporter, startRecentMysqldExporter } from '../lab/monitors.ts';
import { findProgram, stopProcess } from '../lab/processes.ts';
import { CLUSTERS_PER_GROUP, type Group, startGroup } from './fleet.ts';
import { expectCount, median, memoryMb, repeat, runToEnd, scrape, timeMs } from './measure.ts';
import { measurePreflight } from './preflight.ts';
import { report, reportHeading, reportShare, show } from './report.ts';
import { measureServe } from './serve.ts';

const SERVERS = CLUSTERS_PER_GROUP * 3;
const SOURCES = 10;
const isQuick = process.argv.includes('--quick');
/** With its defaults, they make the same sources as ours. */
const LIKE_SOURCES = ['binlog_size', 'info_schema.processlist', 'engine_innodb_status'].map(
  (name) => `--collect.${name}`,
);

process.on('SIGINT', () => process.exit(130));
const lab = new Lab();
const flagsFor = (groups: readonly Group[]): string[] => [
  '--global-conf',
  lab.globalConf,
  ...groups.flatMap(({ configDir }) => ['--config-dir', configDir]),
];

async function checkedScrape(exporter: Service, servers: number): Promise<void> {
  expectCount(
    gunzipSync(await scrape(exporter)).toString(),
    /^mysql_exporter_collector_success.* 1$/gm,
    servers * SOURCES,
  );
}

async function warmExporter(groups: readonly Group[], warmUps: number): Promise<Service> {
  const exporter = await startExporter(lab, [...flagsFor(groups), '--timeout', '30s']);
  await repeat(warmUps, () => scrape(exporter));
  await checkedScrape(exporter, groups.length * SERVERS);
  return exporter;
}

async function measureScrapes(group: Group): Promise<void> {
  await group.replica.sql("SET sql_log_bin = 0; CREATE USER peer IDENTIFIED BY 'peer'; GRANT ALL ON *.* TO peer");
  const peer = await startRecentMysqldExporter(lab, group.master, LIKE_SOURCES);
  const exporter = await startExporter(lab, flagsFor([group]));
  const scrapeOurs = (): Promise<void> => checkedScrape(exporter, SERVERS);
  await measureServe({ exporter, peer, servers: group.servers, scrapeOurs }, isQuick ? 4 : 12);
  await Promise.all([stopProcess(exporter.child, 'SIGTERM'), stopProcess(peer.child)]);
}

async function measureCollect(group: Group): Promise<void> {
  const collect = async (flags: readonly string[], pattern: RegExp, count: number): Promise<number> => {
    let output = '';
    const time = await timeMs(() => {
      output = runToEnd(EXPORTER, ['collect', ...flagsFor([group]), ...flags]);
    });
    expectCount(output, pattern, count);
    return time;
  };
  const checkStatus = findProgram('masterha_check_status');
  const theirs = await timeMs(() =>
    group.configFiles.map((file) => runToEnd(checkStatus, [`--conf=${file}`, `--global_conf=${lab.globalConf}`])),
  );
  const ours = await repeat(11, () => collect(['--collectors', 'mha'], / Status=1i/g, SERVERS));
  reportShare('`collect --collectors mha`, beside masterha_check_status', median(ours), theirs, 50);
  const cold = Math.max(...(await repeat(5, () => collect([], / success=1i/g, SERVERS * SOURCES))));
  report('`collect` of 150 servers from cold, slowest of 5', show(cold, 'ms'), '', '', '2500 ms', cold <= 2500);
}

async function measureLargeFleet(first: Group): Promise<void> {
  const groups = [first];
  while (groups.length < 10) groups.push(await startGroup(lab, groups.length));
  const [fifty, all] = [await warmExporter([first], 60), await warmExporter(groups, 6)];
  // In turns: the machine's speed drifts by more between minutes than the target leaves.
  const turns = await repeat(isQuick ? 5 : 15, async () => ({
    small: median(await repeat(7, () => timeMs(() => scrape(fifty)))),
    large: await timeMs(() => scrape(all)),
  }));
  await checkedScrape(all, groups.length * SERVERS);
  for (const [what, large, base, unit] of [
    ['One scrape', median(turns.map(({ large }) => large)), median(turns.map(({ small }) => small)), 'ms'],
    ['Peak memory', memoryMb(all, 'VmHWM'), memoryMb(fifty, 'VmHWM'), 'MB'],
  ] as const) {
    report(
      `${what}, 500 clusters beside our 50`,
      show(large, unit),
      show(base, unit),
      `${(large / base).toFixed(1)} times`,
      '11 times',
      large <= base * 11,
    );
  }
}

reportHeading();
if (!process.argv.includes('--preflight')) {
  const group = await startGroup(lab, 0);
  await measureScrapes(group);
  await measureCollect(group);
  await measureLargeFleet(group);
}
await lab.stop();
if (!process.argv.includes('--fleet')) await measurePreflight(isQuick ? 10 : CLUSTERS_PER_GROUP);
