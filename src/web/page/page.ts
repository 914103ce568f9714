import { formatSeconds } from '../../support/duration.ts';
import { labelledFindings } from '../../views/finding-words.ts';
import { needsAttention, OUTLOOK_WORDS, OUTLOOKS, type Outlook } from '../../views/outlook.ts';
import type { ClusterStatus, FleetStatus } from '../../views/status-model.ts';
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
let chosenOutlook: Outlook | undefined;
// By this browser's clock, which need not agree with the exporter's.
let receivedAt = Date.now();
let failure: string | undefined;

function matches(cluster: ClusterStatus): boolean {
  const { name, manager, outlook, failover, servers } = cluster;
  const words = [
    name,
    manager.state,
    outlook,
    OUTLOOK_WORDS[outlook],
    ...servers.map(({ id }) => id),
    ...labelledFindings(failover).flatMap(({ reason, effect }) => [reason, effect]),
    ...failover.unchecked.map(({ check }) => check),
  ];
  const text = words.join(' ').toLowerCase();
  return (
    (!chosenOutlook || outlook === chosenOutlook) &&
    filter.value
      .toLowerCase()
      .split(/\s+/)
      .every((word) => text.includes(word))
  );
}

function outlookButton(outlook: Outlook, clusters: readonly ClusterStatus[]): HTMLElement {
  const count = clusters.filter((cluster) => cluster.outlook === outlook).length;
  const label = ` ${outlook.replace('_', ' ')}`;
  const button = element('button', count > 0 ? outlook : '', element('span', 'count', String(count)), label);
  button.ariaPressed = String(chosenOutlook === outlook);
  button.hidden = outlook === 'risk_accepted' && count === 0 && chosenOutlook !== outlook;
  button.onclick = () => {
    chosenOutlook = chosenOutlook === outlook ? undefined : outlook;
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
    card.open =
      toggledOpen.get(cluster.name) ??
      (shown.length <= FEW_CLUSTERS || labelledFindings(cluster.failover).some(needsAttention));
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
  byId('verdicts').replaceChildren(...OUTLOOKS.map((outlook) => outlookButton(outlook, clusters)));
  byId('errors').replaceChildren(...errors.map((error) => element('p', 'error', error)));
}

function showAge(): void {
  const ageMs = Date.now() - receivedAt;
  const oldestSeconds = Math.max(0, ...(status?.clusters.map(({ ageSeconds }) => ageSeconds ?? 0) ?? []));
  const age = formatSeconds(ageMs / 1000 + oldestSeconds);
  const isStale = failure !== undefined || ageMs > STALE_MS;
  const unprotected = status?.clusters.filter(
    ({ outlook }) => outlook !== 'ready' && outlook !== 'risk_accepted',
  ).length;
  document.title = `${isStale ? '(stale) ' : unprotected ? `(${unprotected}) ` : ''}MHA status`;
  document.body.classList.toggle('stale', isStale);
  byId('stale').hidden = !isStale;
  byId('stale').textContent =
    `${status ? `Stale: this data is ${age} old.` : 'No data yet.'} ${failure ?? 'The exporter is slow to answer.'}`;
  byId('updated').textContent = status ? `Read ${oldestSeconds > 0 ? 'up to ' : ''}${age} ago.` : '';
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
    const json = JSON.stringify({ ...status, time: null }, (key, value) => (key === 'ageSeconds' ? null : value));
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
