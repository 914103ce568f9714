import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import pLimit from 'p-limit';
import type { Service } from '../lab/monitors.ts';
import { cpuMs, expectCount, median, memoryMb, scrape, timeMs } from './measure.ts';
import { report, reportShare, show } from './report.ts';

const INTERVAL_MS = 15_000;
/** The first minute does not count. */
const UNCOUNTED_ROUNDS = 4;
const MOST_MEMORY_MB = 100;

export interface Sides {
  readonly exporter: Service;
  /** One process that probes each of the servers. */
  readonly peer: Service;
  readonly servers: readonly string[];
  /** Scrapes the exporter, and throws unless the answer is whole. */
  scrapeOurs(): Promise<void>;
}

/** Both are scraped every 15 s from their start, as Prometheus does it, so caches expire and V8 cools down. */
export async function measureServe(
  { exporter, peer, servers, scrapeOurs }: Sides,
  countedRounds: number,
): Promise<void> {
  const limit = pLimit(2);
  const probe = async (server: string): Promise<void> =>
    expectCount(gunzipSync(await scrape(peer, `/probe?target=${server}`)).toString(), /^mysql_up 1$/gm, 1);
  const startedAt = performance.now();
  const until = (round: number): Promise<void> =>
    sleep(Math.max(0, startedAt + round * INTERVAL_MS - performance.now()));
  const times: { ours: number; theirs: number }[] = [];
  let before = { ours: 0, theirs: 0 };
  for (let round = 0; round < UNCOUNTED_ROUNDS + countedRounds; round++) {
    if (round === UNCOUNTED_ROUNDS) before = { ours: cpuMs(exporter), theirs: cpuMs(peer) };
    const ours = await timeMs(scrapeOurs);
    await until(round + 0.5);
    times.push({ ours, theirs: await timeMs(() => Promise.all(servers.map((server) => limit(probe, server)))) });
    await until(round + 1);
  }
  const readings = countedRounds * servers.length;
  const [ours, theirs] = [(cpuMs(exporter) - before.ours) / readings, (cpuMs(peer) - before.theirs) / readings];
  reportShare('CPU per server and scrape, beside mysqld_exporter', ours, theirs, 8);
  const time = (side: 'ours' | 'theirs'): number => median(times.slice(UNCOUNTED_ROUNDS).map((each) => each[side]));
  reportShare(`One scrape of ${servers.length} servers, beside mysqld_exporter`, time('ours'), time('theirs'), 4);
  const [peak, peerPeak] = [memoryMb(exporter, 'VmHWM'), memoryMb(peer, 'VmHWM')];
  const ratio = `${(peak / peerPeak).toFixed(1)} times`;
  const target = `${MOST_MEMORY_MB} MB`;
  report(
    'Peak memory, beside mysqld_exporter',
    show(peak, 'MB'),
    show(peerPeak, 'MB'),
    ratio,
    target,
    peak <= MOST_MEMORY_MB,
  );
}
