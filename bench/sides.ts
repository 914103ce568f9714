// The programs that are compared. Each reading throws unless its answer is whole.
import type { ChildProcess } from 'node:child_process';
import { gunzipSync } from 'node:zlib';
import pLimit from 'p-limit';
import type { Lab } from '../lab/lab.ts';
import { EXPORTER, startExporter, startRecentMysqldExporter } from '../lab/monitors.ts';
import type { LabServer } from '../lab/server.ts';
import { BARE_ENVIRONMENT, expectCount, scrape } from './measure.ts';

const SOURCES = 10;
/** With its defaults, they make the same sources as ours. */
const LIKE_SOURCES = ['binlog_size', 'info_schema.processlist', 'engine_innodb_status'].map(
  (name) => `--collect.${name}`,
);
/** So that a slow reading shows as its time, and not as a gap. */
export const PATIENT = ['--timeout', '2m'];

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
  expectCount(lines, / success=1i/g, servers * SOURCES);
  expectCount(lines, /^mha_cluster,.*[ ,]failover_ready=1i/gm, readyClusters);
}

export async function startServe(lab: Lab, flags: readonly string[], size: Size): Promise<Side> {
  const service = await startExporter(lab, [...flags, ...PATIENT], ['env', '-i', `PATH=${process.env.PATH}`, EXPORTER]);
  const read: Side['read'] = async () => {
    const packed = await scrape(service);
    return () => {
      const text = gunzipSync(packed).toString();
      expectCount(text, /^mysql_exporter_collector_success.* 1$/gm, size.servers * SOURCES);
      expectCount(text, /^mha_failover_ready\{.* 1$/gm, size.readyClusters);
    };
  };
  return { child: service.child, read };
}

export function startExecd(lab: Lab, flags: readonly string[], size: Size): Side {
  const argv = [EXPORTER, 'collect', '--execd', ...flags, ...PATIENT];
  const child = lab.start(argv, { stdio: ['pipe', 'pipe', 'ignore'], env: BARE_ENVIRONMENT });
  const read: Side['read'] = () =>
    new Promise((resolve) => {
      const chunks: Buffer[] = [];
      child.stdout?.on('data', (chunk: Buffer) => {
        chunks.push(chunk);
        if (!/\nmha_discovery .*\n$/.test(Buffer.concat(chunks.slice(-2)).subarray(-500).toString())) return;
        child.stdout?.removeAllListeners('data');
        resolve(() => expectWholeLines(Buffer.concat(chunks).toString(), size));
      });
      child.stdin?.write('\n');
    });
  return { child, read };
}

/** One mysqld_exporter that probes each of the servers, two at once. */
export async function startPeer(lab: Lab, master: LabServer, servers: readonly string[]): Promise<Side> {
  const service = await startRecentMysqldExporter(lab, master, LIKE_SOURCES);
  const read: Side['read'] = async () => {
    const limit = pLimit(2);
    const answers = await Promise.all(servers.map((server) => limit(scrape, service, `/probe?target=${server}`)));
    return () => {
      for (const packed of answers) expectCount(gunzipSync(packed).toString(), /^mysql_up 1$/gm, 1);
    };
  };
  return { child: service.child, read };
}
