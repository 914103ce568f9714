import { gunzipSync } from 'node:zlib';
import type { Lab } from '../lab/lab.ts';
import { stopProcess } from '../lab/processes.ts';
import { IN_BACKGROUND as BACKGROUND_PACE } from '../src/fleet/pace.ts';
import { CLUSTERS_PER_GROUP, flagsFor, type Group, sizeOf, startGroup } from './fleet.ts';
import { startWriting } from './load.ts';
import { median, memoryMb, scrape, sum } from './measure.ts';
import { report, reportLimit, show } from './report.ts';
import { inRounds, ROUNDS_A_MINUTE } from './rounds.ts';
import { type Build, IN_BACKGROUND, INTERVAL_SECONDS, startOurs } from './sides.ts';

const [MOST_MEMORY_MB, LONGEST_SCRAPE_MS] = [220, 1000];
/** The age counts from when a cluster was due, and its next reading may end most of an interval after that is due. */
const OLDEST_SECONDS = INTERVAL_SECONDS * (1 + BACKGROUND_PACE.end);
const ON_DEMAND_SCRAPES = 6;

interface Scrape {
  readonly down: number;
  /** Servers with their statistics, and a verdict of ready that is of this interval. */
  readonly read: number;
  readonly managers: number;
  readonly verdicts: number;
}

function examine(packed: Buffer): Scrape {
  const text = gunzipSync(packed).toString('latin1');
  const linesOf = (name: string): { cluster: string; value: number }[] =>
    Array.from(
      text.matchAll(new RegExp(`\\n${name}\\{mha_cluster="([^"]*)".* (\\S+)`, 'g')),
      ([, cluster = '', value]) => ({
        cluster,
        value: Number(value),
      }),
    );
  const clustersWith = (name: string, test: (value: number) => boolean): Set<string> =>
    new Set(linesOf(name).flatMap(({ cluster, value }) => (test(value) ? cluster : [])));
  const ready = clustersWith('mha_failover_ready', (value) => value === 1);
  const old = clustersWith('mha_cluster_age_seconds', (value) => value > OLDEST_SECONDS);
  return {
    down: linesOf('mysql_up').filter(({ value }) => value === 0).length,
    read: linesOf('mysql_global_status_uptime').filter(({ cluster }) => ready.has(cluster) && !old.has(cluster)).length,
    managers: clustersWith('mha_manager_up', (value) => value === 1).size,
    verdicts: ready.size,
  };
}

/** With default options. The answers are examined afterwards, since that takes as much CPU as making them. */
async function scrapeRepeatedly(lab: Lab, flags: readonly string[], build: Build, counts: readonly [number, number]) {
  const service = await startOurs(lab, flags, build);
  const answers: Buffer[] = [];
  const read = async (): Promise<() => void> => {
    const packed = await scrape(service);
    return () => answers.push(packed);
  };
  const sides = { ours: { child: service.child, read } };
  const [{ ours: start }, { ours: cost }] = [
    await inRounds(sides, [], counts[0]),
    await inRounds(sides, [], counts[1]),
  ];
  const peakMb = memoryMb(service, 'VmHWM');
  await stopProcess(service.child, 'SIGTERM');
  return { firstMs: start.times[0] ?? 0, cost, peakMb, scrapes: answers.map(examine) };
}

function reportDown(work: string, scrapes: readonly Scrape[]): void {
  const down = sum(scrapes.map((each) => each.down));
  report(`${work}: servers falsely down, in all scrapes`, `${down}`, '', '', '0', down === 0);
}

export async function measureLargeFleet(
  lab: Lab,
  first: Group,
  builds: readonly Build[],
  { clusters, minutes }: { readonly clusters: number; readonly minutes: number },
): Promise<void> {
  const groups = [first];
  while (groups.length * CLUSTERS_PER_GROUP < clusters)
    groups.push(await startGroup(lab, first.master.flavour, groups.length));
  const writers = await Promise.all(groups.slice(1).map(({ master }) => startWriting(master)));
  const [flags, { servers, readyClusters }] = [flagsFor(lab, groups), sizeOf(groups)];

  for (const build of builds) {
    const counts = [ROUNDS_A_MINUTE, minutes * ROUNDS_A_MINUTE] as const;
    const { cost, peakMb, scrapes } = await scrapeRepeatedly(lab, [...flags, ...IN_BACKGROUND], build, counts);
    const work = `${readyClusters} clusters with \`--interval\` on ${build.name}`;
    const fewest = Math.min(...scrapes.slice(ROUNDS_A_MINUTE).map(({ read }) => read));
    report(`${work}: fewest servers read in an interval`, `${fewest}`, '', '', `all ${servers}`, fewest === servers);
    const inEach = (figure: keyof Scrape): string => scrapes.map((each) => each[figure]).join(', ');
    report(`${work}: servers read, in each scrape`, inEach('read'), '', '', '', true);
    report(`${work}: verdicts, in each scrape`, inEach('verdicts'), '', '', '', true);
    reportDown(work, scrapes);
    reportLimit(`${work}: one scrape`, median(cost.times), 'ms', LONGEST_SCRAPE_MS);
    reportLimit(`${work}: peak memory`, peakMb, 'MB', MOST_MEMORY_MB);
    reportLimit(`${work}: CPU for a server and reading`, cost.cpuMs / servers, 'ms');
  }

  const { firstMs, cost, scrapes } = await scrapeRepeatedly(lab, flags, builds[0] as Build, [1, ON_DEMAND_SCRAPES - 1]);
  const work = `${readyClusters} clusters on demand`;
  reportDown(work, scrapes);
  reportLimit(`${work}: slowest scrape`, Math.max(firstMs, ...cost.times), 'ms', 4000);
  const managers = Math.min(...scrapes.map((each) => each.managers));
  report(`${work}: fewest manager states`, `${managers}`, '', '', `all ${readyClusters}`, managers === readyClusters);
  report(
    `${work}: verdicts in each scrape`,
    scrapes.map(({ verdicts }) => verdicts).join(', '),
    '',
    show(firstMs, 'ms first'),
    '',
    true,
  );
  await Promise.all(writers.map((writer) => writer.stop()));
}
