// Scrapes of a server with very many tables, with and without the collectors that read them all.
import { parseArgs } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { LabCluster } from '../lab/cluster.ts';
import { Lab } from '../lab/lab.ts';
import { type Service, startExporter, startMysqldExporter } from '../lab/monitors.ts';
import type { LabServer } from '../lab/server.ts';
import { median, memoryMb, repeat, scrape, timeMs } from './measure.ts';
import { report, reportHeading, show } from './report.ts';

const COLLECTORS = ['info_schema.tables', 'auto_increment.columns'];
const FLAGS = COLLECTORS.map((name) => `--collect.${name}`);
const TABLES_PER_SCHEMA = 500;
const REFRESH_LIMIT_MS = 300_000;
const { values } = parseArgs({
  options: { tables: { type: 'boolean' }, mysql: { type: 'boolean' }, count: { type: 'string', default: '20000' } },
});
const count = Number(values.count);

async function createTables(server: LabServer): Promise<void> {
  for (let first = 0; first < count; first += TABLES_PER_SCHEMA) {
    const tables = Array.from(
      { length: Math.min(TABLES_PER_SCHEMA, count - first) },
      (_, at) => `CREATE TABLE s${first}.t${at} (id INT AUTO_INCREMENT PRIMARY KEY) ENGINE = InnoDB`,
    );
    await server.sql(`SET sql_log_bin = 0; CREATE DATABASE s${first}; ${tables.join(';')}`);
  }
}

const textOf = async (service: Service): Promise<string> => gunzipSync(await scrape(service)).toString();
const seriesIn = (text: string): number => text.match(/^mysql_info_schema_(table_|auto_increment)/gm)?.length ?? 0;

function health(text: string, metric: string, collector: string, label = ''): number {
  const start = `mysql_exporter_collector_${metric}{collector="collect.${collector}"`;
  const line = text.split('\n').find((each) => each.startsWith(start) && each.includes(label));
  return Number(line?.split(' ').at(-1));
}

/** Scrapes the two in turn, so that both meet the same load, until each collector has a result. */
async function whileRefreshing(ours: Service, plain: Service): Promise<{ with: number[]; without: number[] }> {
  const times = { with: [] as number[], without: [] as number[] };
  const until = performance.now() + REFRESH_LIMIT_MS;
  let text = '';
  while (COLLECTORS.some((name) => Number.isNaN(health(text, 'success', name)))) {
    if (performance.now() > until) throw new Error('the collectors gave no result');
    times.without.push(await timeMs(() => scrape(plain)));
    times.with.push(await timeMs(async () => (text = await textOf(ours))));
    if (!/^mysql_up\{.* 1$/m.test(text) || !text.includes('mha_failover_'))
      throw new Error('a scrape lacks the verdict');
    await new Promise((resolve) => setTimeout(resolve, 250));
  }
  return times;
}

async function measure(title: string, flags: readonly string[], plain: Service, mostSeries: number): Promise<void> {
  const ours = await startExporter(lab, [...common, ...FLAGS, ...flags]);
  const times = await whileRefreshing(ours, plain);
  const [during, without] = [median(times.with), median(times.without)];
  const slowest = `${times.with.length} scrapes, the slowest ${show(Math.max(...times.with), 'ms')}`;
  const isMet = during <= without * 3;
  report(`${title}: a scrape during the refresh`, show(during, 'ms'), show(without, 'ms'), slowest, '3 times', isMet);
  const text = await textOf(ours);
  for (const name of COLLECTORS) {
    const cut = ['time', 'series'].find((limit) => health(text, 'cut', name, `limit="${limit}"`) === 1);
    const isSound = !!cut || health(text, 'success', name) === 1;
    const took = show(health(text, 'duration_seconds', name), 's');
    report(`${title}: refresh of ${name}`, took, '', cut ? `cut by ${cut}` : 'whole', '', isSound);
  }
  const after = median(await repeat(5, () => timeMs(() => scrape(ours))));
  const result = `${seriesIn(text)} series, peak ${show(memoryMb(ours, 'VmHWM'), 'MB')}`;
  report(
    `${title}: a scrape afterwards`,
    show(after, 'ms'),
    '',
    result,
    `${mostSeries} series`,
    seriesIn(text) <= mostSeries,
  );
  ours.child.kill();
}

const lab = new Lab();
const flavour = values.mysql ? 'mysql9' : 'mariadb';
const serverFlags = ['--innodb-file-per-table=0', '--innodb-buffer-pool-size=512M', '--innodb-stats-persistent=0'];
const { master } = await LabCluster.create(lab, { name: 'big', flavour, size: 1, flags: [serverFlags] });
const common = [...lab.flags, '--status-source', 'file'];
await createTables(master);
reportHeading(`${count} InnoDB tables on ${flavour}`);
const plain = await startExporter(lab, common);
await scrape(plain);
await measure('Usual limits', [], plain, 20_000);
await measure('Raised limits', ['--collect.max_series=1000000', '--collect.timeout=2m'], plain, 2_000_000);
const peer = await startMysqldExporter(lab, master, FLAGS);
let peerText = '';
const peerMs = await timeMs(async () => (peerText = await textOf(peer)));
report(
  'A scrape of mysqld_exporter with the same two',
  '',
  show(peerMs, 'ms'),
  `${seriesIn(peerText)} series`,
  '',
  true,
);
await lab.stop();
