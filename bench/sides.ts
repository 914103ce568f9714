// The programs that are compared. Each reading throws unless its answer is whole.
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { gunzipSync } from 'node:zlib';
import pLimit from 'p-limit';
import type { Lab } from '../lab/lab.ts';
import { EXPORTER, type Service, startExporter, startRecentMysqldExporter } from '../lab/monitors.ts';
import type { LabServer } from '../lab/server.ts';
import { BARE_ENVIRONMENT, expectCount, scrape } from './measure.ts';

const COLLECTORS = 10;
/** With its defaults, they make the same collectors as ours. */
const LIKE_SOURCES = ['binlog_size', 'info_schema.processlist', 'engine_innodb_status'].map(
  (name) => `--collect.${name}`,
);
/** So that a slow reading shows as its time, and not as a gap. */
export const PATIENT = ['--timeout', '2m'];

export const INTERVAL_SECONDS = 15;
export const IN_BACKGROUND = ['--interval', `${INTERVAL_SECONDS}s`];

/** A build of ours, with the Node that runs it. */
export interface Build {
  readonly name: string;
  readonly argv: readonly string[];
}

export const THIS_BUILD: Build = {
  name: `Node ${process.versions.node.split('.')[0]}`,
  argv: [process.execPath, EXPORTER],
};

export interface Side {
  readonly child: ChildProcess;
  /** Gives the check of the answer, which is not part of the time. */
  read(): Promise<() => void>;
}

export interface Size {
  readonly servers: number;
  readonly readyClusters: number;
}

export function expectWholeLines(lines: string, { servers, readyClusters }: Size): void {
  expectCount(lines, / success=1i/g, servers * COLLECTORS);
  expectCount(lines, /^mha_cluster,.*[ ,]failover_ready=1i/gm, readyClusters);
}

function expectWholeMetrics(
  answers: readonly Buffer[],
  { servers, readyClusters }: Size,
  collectors = COLLECTORS,
): void {
  const text = answers.map((packed) => gunzipSync(packed)).join('');
  expectCount(text, /^mysql_exporter_collector_success.* 1$/gm, servers * collectors);
  expectCount(text, /^mha_failover_ready\{.* 1$/gm, readyClusters);
}

export const startOurs = (lab: Lab, flags: readonly string[], build = THIS_BUILD): Promise<Service> =>
  startExporter(lab, flags, ['env', '-i', `PATH=${process.env.PATH}`, ...build.argv]);

function probeAll(service: Service, queries: readonly string[]): Promise<Buffer[]> {
  const limit = pLimit(2);
  return Promise.all(queries.map((query) => limit(scrape, service, `/probe?${query}`)));
}

export async function startServe(lab: Lab, flags: readonly string[], size: Size, build?: Build): Promise<Side> {
  const service = await startOurs(lab, [...flags, ...PATIENT], build);
  const read: Side['read'] = async () => {
    const packed = await scrape(service);
    return () => expectWholeMetrics([packed], size);
  };
  return { child: service.child, read };
}

/** A probe for each target of /sd, two at once. */
export async function startProbed(lab: Lab, flags: readonly string[], size: Size): Promise<Side> {
  const service = await startOurs(lab, [...flags, ...PATIENT]);
  const targets: { labels: Record<string, string> }[] = JSON.parse(String(await scrape(service, '/sd')));
  const queries = targets.map(({ labels }) =>
    Object.entries(labels)
      .flatMap(([name, value]) => (name.startsWith('__param_') ? `${name.replace('__param_', '')}=${value}` : []))
      .join('&'),
  );
  const read: Side['read'] = async () => {
    const answers = await probeAll(service, queries);
    // The verdict is read in the cluster's probe, which has no series of servers.
    return () => expectWholeMetrics(answers, size, COLLECTORS - 1);
  };
  return { child: service.child, read };
}

/** With `--interval` it prints unasked, and a reading is what has come since the last. */
export function startExecd(lab: Lab, flags: readonly string[], size: Size): Side {
  const argv = [...THIS_BUILD.argv, 'collect', '--execd', ...flags, ...PATIENT];
  const child = lab.start(argv, { stdio: ['pipe', 'pipe', 'ignore'], env: BARE_ENVIRONMENT });
  const chunks: Buffer[] = [];
  child.stdout?.on('data', (chunk: Buffer) => chunks.push(chunk));
  const sinceLast: Side['read'] = async () => () => {
    const lines = Buffer.concat(chunks.splice(0)).toString();
    expectCount(lines, / success=0i|exporter_behind=1i|failover_ready=0i/g, 0);
    if (!lines.includes('mha_')) throw new Error('collect --execd --interval printed nothing');
  };
  const whenAsked: Side['read'] = async () => {
    child.stdin?.write('\n');
    const hasEnded = (): boolean =>
      /\nmha_discovery .*\n$/.test(Buffer.concat(chunks.slice(-2)).subarray(-500).toString());
    while (child.stdout && !hasEnded()) await once(child.stdout, 'data');
    const lines = Buffer.concat(chunks.splice(0));
    return () => expectWholeLines(lines.toString(), size);
  };
  return { child, read: flags.includes('--interval') ? sinceLast : whenAsked };
}

/** One mysqld_exporter that probes each of the servers, two at once. */
export async function startPeer(lab: Lab, master: LabServer, servers: readonly string[]): Promise<Side> {
  const service = await startRecentMysqldExporter(lab, master, LIKE_SOURCES);
  const read: Side['read'] = async () => {
    const answers = await probeAll(
      service,
      servers.map((server) => `target=${server}`),
    );
    return () => {
      for (const packed of answers) expectCount(gunzipSync(packed).toString(), /^mysql_up 1$/gm, 1);
    };
  };
  return { child: service.child, read };
}
