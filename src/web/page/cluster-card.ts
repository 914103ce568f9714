import {
  candidateWords,
  findingHeading,
  type LabelledFinding,
  labelledFindings,
  pasteLines,
  uncheckedHeading,
} from '../../views/finding-words.ts';
import { needsAttention, OUTLOOK_WORDS } from '../../views/outlook.ts';
import { preflightWords } from '../../views/preflight-words.ts';
import type { ClusterStatus, ServerStatus } from '../../views/status-model.ts';
import { historyWords, isTroubled, serverWords, type TreeRow, topologyTree } from '../../views/status-words.ts';
import { element } from './dom.ts';

const HISTORY_SHOWN = 5;

function drawTopology(
  rows: readonly TreeRow[],
  parent: TreeRow | undefined,
  failover?: ClusterStatus['failover'],
): HTMLElement | undefined {
  const items = rows
    .filter((row) => row.parent === parent)
    .map((row) => {
      const candidacy = failover && candidateWords(failover, row.server.id);
      const node = element(
        'div',
        `node${candidacy ? ' candidate' : ''}${isTroubled(row.server) ? ' troubled' : ''}`,
        element('strong', '', row.server.id),
        element('span', 'quiet', serverWords(row)),
        candidacy && element('em', '', candidacy),
      );
      node.title = row.server.error ?? row.server.version ?? '';
      return element('li', '', node, drawTopology(rows, row, failover));
    });
  return items.length > 0 ? element('ul', 'topology', ...items) : undefined;
}

function explained(classes: string, heading: string, { message, fix }: { message: string; fix: string }): HTMLElement {
  return element(
    'p',
    `finding ${classes}`,
    element('strong', '', heading),
    element('span', '', message),
    element('span', 'quiet', `Fix: ${fix}`),
  );
}

function drawPaste(finding: LabelledFinding): HTMLElement | undefined {
  const lines = pasteLines(finding);
  if (lines.length === 0) return undefined;
  const paste = element(
    'details',
    'paste',
    element('summary', 'quiet', 'To paste'),
    element('pre', '', lines.join('\n')),
  );
  return Object.assign(paste, { open: needsAttention(finding) });
}

function drawNextStep({ nextStep }: ClusterStatus): HTMLElement | undefined {
  if (!nextStep) return undefined;
  return element(
    'p',
    `finding next-step${nextStep.urgent ? ' blocker' : ''}`,
    element('strong', '', `Next step: ${nextStep.title}`),
    element('span', 'quiet', `All steps: ${nextStep.command}`),
  );
}

function drawUnchecked({ unchecked }: ClusterStatus['failover']): HTMLElement | undefined {
  if (unchecked.length === 0) return undefined;
  return element(
    'details',
    'unchecked',
    element('summary', 'quiet', `Unchecked: ${unchecked.map(({ check }) => check).join(', ')}`),
    ...unchecked.map((each) => explained('', uncheckedHeading(each), each)),
  );
}

export function clusterCard(cluster: ClusterStatus): HTMLDetailsElement {
  const { name, manager, outlook, failover, provisioning, history } = cluster;
  const labelled = labelledFindings(failover);
  const accepted = labelled.filter((each) => each.accepted).length;
  const risks = labelled.filter(({ kind }) => kind === 'risk').length - accepted;
  const notes = [
    manager.state,
    provisioning && 'provisioning',
    risks > 0 && `${risks} risk${risks > 1 ? 's' : ''}`,
    accepted > 0 && `${accepted} accepted`,
    failover.unchecked.length > 0 && `${failover.unchecked.length} unchecked`,
    preflightWords(failover),
  ];
  const summary = element(
    'summary',
    '',
    element('h2', '', name),
    element('span', 'quiet', notes.filter(Boolean).join(' · ')),
    element('span', 'verdict', OUTLOOK_WORDS[outlook]),
  );
  const findings = labelled.flatMap((each) => [
    explained(each.accepted ? 'accepted' : each.kind, findingHeading(each), each),
    drawPaste(each),
  ]);
  const events = history
    .slice(0, HISTORY_SHOWN)
    .map((entry) => element('p', 'history quiet', `${new Date(entry.time).toLocaleString()}: ${historyWords(entry)}`));
  const body = element(
    'div',
    '',
    drawNextStep(cluster),
    drawTopology(topologyTree(cluster), undefined, failover),
    ...findings,
    drawUnchecked(failover),
    ...events,
  );
  return element('details', `cluster ${outlook}`, summary, body);
}

export function standaloneCard(servers: readonly ServerStatus[]): HTMLElement {
  const summary = element('summary', '', element('h2', '', 'Servers outside MHA'));
  const body = element('div', '', drawTopology(topologyTree({ servers, master: null }), undefined));
  return Object.assign(element('details', 'cluster', summary, body), { open: true });
}
