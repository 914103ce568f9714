import { formatSeconds } from '../../support/duration.ts';
import type { ClusterStatus, FleetStatus } from '../../views/status-model.ts';
import { labelledFindings } from '../../views/status-words.ts';
import { clusterCard, standaloneCard } from './cluster-card.ts';
import { byId, element } from './dom.ts';

const REFRESH_MS = 5000;
const STALE_MS = 20_000;
/** In a larger fleet, the clusters with nothing to say start folded. */
const FEW_CLUSTERS = 12;

const filter = byId<HTMLInputElement>('filter');
const toggledOpen = new Map<string, boolean>();
let status: FleetStatus | undefined;
let shownJson = '';
let chosenVerdict: string | undefined;
// By this browser's clock, which need not agree with the exporter's.
let receivedAt = Date.now();
let failure: string | undefined;

function matches(cluster: ClusterStatus): boolean {
  const { name, manager, failover, servers } = cluster;
  const words = [
    name,
    manager.state,
    failover.verdict,
    ...servers.map(({ id }) => id),
    ...labelledFindings(cluster).map(({ reason }) => reason),
  ];
  const text = words.join(' ').toLowerCase();
  return (
    (!chosenVerdict || failover.verdict === chosenVerdict) &&
    filter.value
      .toLowerCase()
      .split(/\s+/)
      .every((word) => text.includes(word))
  );
}

function verdictButton(verdict: string, clusters: readonly ClusterStatus[]): HTMLElement {
  const count = clusters.filter(({ failover }) => failover.verdict === verdict).length;
  const button = element('button', count > 0 ? verdict : '', element('span', 'count', String(count)), ` ${verdict}`);
  button.ariaPressed = String(chosenVerdict === verdict);
  button.onclick = () => {
    chosenVerdict = chosenVerdict === verdict ? undefined : verdict;
    draw();
  };
  return button;
}

function draw(): void {
  if (!status) return;
  const { clusters, servers, errors } = status;
  const shown = clusters.filter(matches);
  const cards: HTMLElement[] = shown.map((cluster) => {
    const card = clusterCard(cluster);
    card.open = toggledOpen.get(cluster.name) ?? (shown.length <= FEW_CLUSTERS || labelledFindings(cluster).length > 0);
    card.firstElementChild?.addEventListener('click', () => toggledOpen.set(cluster.name, !card.open));
    return card;
  });
  if (cards.length === 0) {
    const why =
      clusters.length > 0
        ? 'No cluster matches the filter.'
        : 'No cluster was found. "mha-exporter config" says what was skipped and why.';
    cards.push(element('p', 'empty', why));
  }
  byId('clusters').replaceChildren(...cards, ...(servers.length > 0 ? [standaloneCard(servers)] : []));
  byId('verdicts').replaceChildren(
    ...['blocked', 'unknown', 'ready'].map((verdict) => verdictButton(verdict, clusters)),
  );
  byId('errors').replaceChildren(...errors.map((error) => element('p', 'error', error)));
}

function showAge(): void {
  const ageMs = Date.now() - receivedAt;
  const age = formatSeconds(ageMs / 1000);
  const isStale = failure !== undefined || ageMs > STALE_MS;
  const unprotected = status?.clusters.filter(({ failover }) => failover.verdict !== 'ready').length;
  document.title = `${isStale ? '(stale) ' : unprotected ? `(${unprotected}) ` : ''}MHA status`;
  document.body.classList.toggle('stale', isStale);
  byId('stale').hidden = !isStale;
  byId('stale').textContent =
    `${status ? `Stale: this data is ${age} old.` : 'No data yet.'} ${failure ?? 'The exporter is slow to answer.'}`;
  byId('updated').textContent = status ? `Read ${age} ago.` : '';
}

async function refresh(): Promise<void> {
  try {
    // Built from parts, since fetch refuses an address that carries a user name and password.
    const url = new URL('api/status', location.origin + location.pathname);
    const response = await fetch(url, { signal: AbortSignal.timeout(60_000) });
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    status = (await response.json()) as FleetStatus;
    receivedAt = Date.now();
    failure = undefined;
    // Drawing the same again would drop the reader's selection and focus.
    const json = JSON.stringify({ ...status, time: null });
    if (json !== shownJson) draw();
    shownJson = json;
  } catch (error) {
    failure = `The exporter does not answer (${(error as Error).message}).`;
  }
  showAge();
  setTimeout(refresh, REFRESH_MS);
}

function setUpTheme(): void {
  const { dataset } = document.documentElement;
  dataset.theme = localStorage.getItem('theme') ?? '';
  byId('theme').onclick = () => {
    const isDark = dataset.theme ? dataset.theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
    dataset.theme = isDark ? 'light' : 'dark';
    localStorage.setItem('theme', dataset.theme);
  };
}

filter.value = new URLSearchParams(location.search).get('filter') ?? '';
filter.oninput = () => {
  history.replaceState(
    null,
    '',
    filter.value ? `?${new URLSearchParams({ filter: filter.value })}` : location.pathname,
  );
  draw();
};
setInterval(showAge, 1000);
void refresh();
setUpTheme();
