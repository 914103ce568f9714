import { printable } from '../support/text.ts';
import type { ClusterStatus, FleetStatus } from './status-model.ts';
import { historyWords, isTroubled, labelledFindings, serverWords, topologyTree } from './status-words.ts';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };
type Paint = (style: keyof typeof STYLES, text: string) => string;

const VERDICT_STYLES = { ready: 'green', blocked: 'red', unknown: 'yellow' } as const;
const FINDING_STYLES = { blocker: 'red', unknown: 'yellow', risk: 'yellow' } as const;

export function wantsColour(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
}

function clusterLines(cluster: ClusterStatus, paint: Paint): string[] {
  const { name, manager, failover, provisioning, history } = cluster;
  const rows = topologyTree(cluster);
  const width = Math.max(0, ...rows.map(({ branch, server }) => branch.length + server.id.length));
  const verdict = paint(VERDICT_STYLES[failover.verdict], failover.verdict.toUpperCase());
  return [
    `${paint('bold', name)}  ${verdict}  manager ${manager.state}${provisioning ? '  (provisioning)' : ''}`,
    ...rows.map((row) => {
      const words = isTroubled(row.server) ? paint('red', serverWords(row)) : printable(serverWords(row));
      const mark = row.server.id === failover.candidate ? `  ${paint('cyan', '← candidate')}` : '';
      return `  ${printable(row.branch + row.server.id).padEnd(width)}  ${words}${mark}`;
    }),
    ...labelledFindings(cluster).flatMap(({ kind, reason, message, fix }) => [
      `  ${paint(FINDING_STYLES[kind], `${kind} ${reason}`)}: ${printable(message)}`,
      `    ${paint('dim', `fix: ${fix}`)}`,
    ]),
    ...history
      .slice(0, 1)
      .map((entry) => `  ${paint('dim', `${entry.time.replace(/\.\d+/, '')} ${historyWords(entry)}`)}`),
    '',
  ];
}

export function statusText({ clusters, servers, errors }: FleetStatus, hasColour: boolean): string {
  const paint: Paint = (style, text) =>
    hasColour ? `\x1b[${STYLES[style]}m${printable(text)}\x1b[0m` : printable(text);
  const counts = Object.keys(VERDICT_STYLES).map(
    (verdict) => `${clusters.filter(({ failover }) => failover.verdict === verdict).length} ${verdict}`,
  );
  const summary =
    clusters.length === 0
      ? 'No cluster was found. `mha-exporter config` says what was skipped and why.'
      : `${clusters.length} cluster${clusters.length === 1 ? '' : 's'}: ${counts.join(', ')}`;
  return [
    ...errors.map((error) => paint('red', error)),
    ...clusters.flatMap((cluster) => clusterLines(cluster, paint)),
    ...servers.map((server) => printable(`${server.id}  ${serverWords({ server, parent: undefined })}`)),
    `${summary}\n`,
  ].join('\n');
}
