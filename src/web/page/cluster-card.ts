import type { ClusterStatus, ServerStatus } from '../../views/status-model.ts';
import {
  historyWords,
  isTroubled,
  labelledFindings,
  serverWords,
  type TreeRow,
  topologyTree,
} from '../../views/status-words.ts';
import { element } from './dom.ts';

const HISTORY_SHOWN = 5;

function drawTopology(
  rows: readonly TreeRow[],
  parent: TreeRow | undefined,
  candidate: string | null,
): HTMLElement | undefined {
  const items = rows
    .filter((row) => row.parent === parent)
    .map((row) => {
      const isCandidate = row.server.id === candidate;
      const node = element(
        'div',
        `node${isCandidate ? ' candidate' : ''}${isTroubled(row.server) ? ' troubled' : ''}`,
        element('strong', '', row.server.id),
        element('span', 'quiet', serverWords(row)),
        isCandidate && element('em', '', 'candidate'),
      );
      node.title = row.server.error ?? row.server.version ?? '';
      return element('li', '', node, drawTopology(rows, row, candidate));
    });
  return items.length > 0 ? element('ul', 'topology', ...items) : undefined;
}

export function clusterCard(cluster: ClusterStatus): HTMLDetailsElement {
  const { name, manager, failover, provisioning, history } = cluster;
  const risks = failover.risks.length;
  const notes = [manager.state, provisioning && 'provisioning', risks > 0 && `${risks} risk${risks > 1 ? 's' : ''}`];
  const summary = element(
    'summary',
    '',
    element('h2', '', name),
    element('span', 'quiet', notes.filter(Boolean).join(' · ')),
    element('span', 'verdict', failover.verdict),
  );
  const findings = labelledFindings(cluster).map(({ kind, reason, message, fix }) =>
    element(
      'p',
      `finding ${kind}`,
      element('strong', '', `${kind}: ${reason}`),
      element('span', '', message),
      element('span', 'quiet', `Fix: ${fix}`),
    ),
  );
  const events = history
    .slice(0, HISTORY_SHOWN)
    .map((entry) => element('p', 'history quiet', `${new Date(entry.time).toLocaleString()}: ${historyWords(entry)}`));
  const body = element(
    'div',
    '',
    drawTopology(topologyTree(cluster), undefined, failover.candidate),
    ...findings,
    ...events,
  );
  return element('details', `cluster ${failover.verdict}`, summary, body);
}

export function standaloneCard(servers: readonly ServerStatus[]): HTMLElement {
  const summary = element('summary', '', element('h2', '', 'Servers outside MHA'));
  const body = element('div', '', drawTopology(topologyTree({ servers, master: null }), undefined, null));
  return Object.assign(element('details', 'cluster', summary, body), { open: true });
}
