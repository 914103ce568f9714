import { gunzipSync } from 'node:zlib';
import { Lab } from '../lab/lab.ts';
import { EXPORTER, type Service, startExporter, startMysqldExporter } from '../lab/monitors.ts';
import { findProgram, stopProcess } from '../lab/processes.ts';
import { CLUSTERS_PER_GROUP, type Group, startGroup } from './fleet.ts';
import { cpuMs, expectCount, median, memoryMb, repeat, runToEnd, scrape, timeMs } from './measure.ts';
import { measurePreflight } from './preflight.ts';
import { report, reportHeading, reportShare, show } from './report.ts';

const SERVERS = CLUSTERS_PER_GROUP * 3;
const SOURCES = 10;
const isQuick = process.argv.includes('--quick');
const LIKE_SOURCES = [
  ...['binlog_size', 'info_schema.processlist', 'engine_innodb_status'].map((name) => `--collect.${name}`),
  ...['innodb_cmp', 'innodb_cmpmem', 'query_response_time'].map((name) => `--no-collect.info_schema.${name}`),
];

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

/** The CPU and the median time of a round of scrapes. */
async function measureRounds(
  service: Service,
  rounds: number,
  round: () => Promise<unknown>,
): Promise<{ cpu: number; time: number }> {
  const before = cpuMs(service);
  const times = await repeat(rounds, () => timeMs(round));
  return { cpu: (cpuMs(service) - before) / rounds, time: median(times) };
}

async function measureServe(group: Group): Promise<void> {
  const peer = await startMysqldExporter(lab, group.master, LIKE_SOURCES);
  expectCount(gunzipSync(await scrape(peer)).toString(), /^mysql_up 1$/gm, 1);
  const exporter = await warmExporter([group], isQuick ? 60 : 100);
  // In turns, so that a change in the machine's speed meets both.
  const turns = await repeat(isQuick ? 3 : 7, async () => [
    await measureRounds(peer, 1, () => Promise.all([1, 2].map(() => repeat(SERVERS / 2, () => scrape(peer))))),
    await measureRounds(exporter, 10, () => scrape(exporter)),
  ]);
  const summary = (side: number): { cpu: number; time: number } => ({
    cpu: median(turns.map((turn) => turn[side]?.cpu ?? Number.NaN)),
    time: median(turns.map((turn) => turn[side]?.time ?? Number.NaN)),
  });
  const [theirs, ours] = [summary(0), summary(1)];
  reportShare('CPU per server and scrape, beside mysqld_exporter', ours.cpu / SERVERS, theirs.cpu / SERVERS, 10);
  reportShare('One scrape of 150 servers, beside mysqld_exporter', ours.time, theirs.time, 4);

  const scrapes = isQuick ? 20 : 1000;
  const sizes = await repeat(scrapes, () => scrape(exporter).then(() => memoryMb(exporter, 'VmRSS')));
  await checkedScrape(exporter, SERVERS);
  const [early, late] = [median(sizes.slice(0, scrapes / 4)), median(sizes.slice(-scrapes / 4))];
  const peak = memoryMb(exporter, 'VmHWM');
  const trend = `${early.toFixed(0)} MB in the first quarter, ${late.toFixed(0)} MB in the last`;
  report(
    `Peak memory over ${scrapes} scrapes`,
    show(peak, 'MB'),
    '',
    trend,
    '200 MB, flat',
    peak <= 200 && late <= early * 1.1,
  );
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
  reportShare('`collect --collectors mha`, beside masterha_check_status', median(ours), theirs, 40);
  const cold = Math.max(...(await repeat(5, () => collect([], / success=1i/g, SERVERS * SOURCES))));
  report('`collect` of 150 servers from cold, slowest of 5', show(cold, 'ms'), '', '', '2500 ms', cold <= 2500);
}

async function measureLargeFleet(first: Group): Promise<void> {
  const groups = [first];
  while (groups.length < 10) groups.push(await startGroup(lab, groups.length));
  const [fifty, all] = [await warmExporter([first], 60), await warmExporter(groups, 6)];
  // In turns again: the machine's speed drifts by more between minutes than the target leaves.
  const turns = await repeat(isQuick ? 5 : 15, async () => ({
    small: (await measureRounds(fifty, 7, () => scrape(fifty))).time,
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
  await measureServe(group);
  await measureCollect(group);
  await measureLargeFleet(group);
}
await lab.stop();
await measurePreflight(isQuick ? 10 : CLUSTERS_PER_GROUP);
