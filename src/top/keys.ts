import type { App, KeyAction } from './app.ts';
import { chooseScope, editCommandPrefix, editInterval, editVariableSet } from './editors.ts';
import { FLEET_MODE, MODES } from './modes.ts';

export interface Binding extends KeyAction {
  readonly key: string;
  /** The modes that have it; all, if absent. The first binding that fits a key wins. */
  readonly modes?: string;
  readonly help: string;
}

function style(key: string, statusStyle: 'list' | 'vmstat' | 'graph'): Binding {
  return {
    key,
    modes: 'S',
    help: `${statusStyle} style`,
    saves: true,
    run: ({ state }) => Object.assign(state.settings, { statusStyle }),
  };
}

function toggleFilter(key: string, modes: string, help: string): Binding {
  const run = ({ state }: App): void => {
    for (const table of state.tables()) {
      const { liftedFilters } = state.passingOf(table);
      if (!liftedFilters.delete(key)) liftedFilters.add(key);
    }
  };
  return { key, modes, help, run };
}

function step(app: App, kind: 'cluster' | 'servers'): void {
  const { scope, feed } = app.state;
  const clusters = [...new Set(feed.targets.flatMap(({ cluster }) => cluster ?? []))];
  const servers = feed.serversIn({ cluster: scope.cluster });
  const after = (list: readonly string[], current = ''): string | undefined =>
    list[(list.indexOf(current) + 1) % list.length];
  const server = after(servers, scope.servers?.[0]);
  if (kind === 'cluster') app.go(app.state.mode, { cluster: after(clusters, scope.cluster) });
  else
    app.go(app.state.mode === FLEET_MODE ? 'Q' : app.state.mode, {
      cluster: scope.cluster,
      servers: server ? [server] : undefined,
    });
}

async function choose(app: App, kind: 'cluster' | 'servers'): Promise<void> {
  const { state } = app;
  if (await chooseScope(state, app.dialogs, kind))
    app.go(state.scope.servers && state.mode === FLEET_MODE ? 'Q' : state.mode, state.scope);
}

function enter(app: App): void {
  const { cluster, server } = app.selected().row;
  app.go('Q', { cluster: cluster ? String(cluster) : undefined, servers: server ? [String(server)] : undefined });
}

async function showRow(app: App): Promise<void> {
  const cells = Object.entries(app.selected().row).filter(([, cell]) => (cell ?? '') !== '');
  await app.dialogs.show(cells.map(([id, cell]) => `${id}: ${cell}`).join('\n'));
}

async function showHelp(app: App): Promise<void> {
  await app.dialogs.show(helpText(app.state.mode));
}

export const BINDINGS: readonly Binding[] = [
  { key: 'ENTER', modes: FLEET_MODE, help: 'go to this cluster or server', run: enter },
  {
    key: 'k',
    modes: 'QTL',
    help: 'kill the connection (in L, the blocker)',
    run: (app) => app.actions().kill(app.selectedThread(), 'CONNECTION'),
  },
  { key: 'x', modes: 'QTL', help: 'kill its query', run: (app) => app.actions().kill(app.selectedThread(), 'QUERY') },
  { key: 'e', modes: 'QTL', help: 'EXPLAIN its query', run: (app) => app.actions().explain(app.selectedThread()) },
  {
    key: 'a',
    modes: 'M',
    help: 'start this replica',
    run: (app) => app.actions().replication('START', app.selectedChannel()),
  },
  {
    key: 'o',
    modes: 'M',
    help: 'stop this replica',
    run: (app) => app.actions().replication('STOP', app.selectedChannel()),
  },
  { key: 'b', modes: 'M', help: "purge this server's unneeded binary logs", run: (app) => app.actions().purge() },
  toggleFilter('i', 'QTOC', 'show or hide idle rows'),
  toggleFilter('a', 'QT', 'show or hide our own thread'),
  {
    key: 'h',
    modes: 'QT',
    help: 'show or hide the summary',
    run: (app) => app.go(Object.assign(app.state, { showsHeaders: !app.state.showsHeaders }).mode),
  },
  {
    key: 's',
    modes: 'C',
    help: 'choose the prefix',
    saves: true,
    run: (app) => editCommandPrefix(app.state, app.dialogs),
  },
  style('v', 'list'),
  style('s', 'vmstat'),
  style('g', 'graph'),
  {
    key: 'c',
    modes: 'S',
    help: 'choose or create a variable set',
    saves: true,
    run: (app) => editVariableSet(app.state, app.dialogs, false),
  },
  {
    key: 'e',
    modes: 'S',
    help: 'edit the variable set',
    saves: true,
    run: (app) => editVariableSet(app.state, app.dialogs, true),
  },
  {
    key: 'i',
    modes: 'BIMRS',
    help: 'absolute or incremental values',
    saves: true,
    run: ({ state: { settings } }) => Object.assign(settings, { isIncremental: !settings.isIncremental }),
  },

  { key: 'f', help: 'the whole row, with the full query', run: showRow },
  { key: 'TAB', help: 'next cluster', run: (app) => step(app, 'cluster') },
  { key: '#', help: 'choose a cluster', run: (app) => choose(app, 'cluster') },
  { key: 'n', help: 'next server', run: (app) => step(app, 'servers') },
  { key: '@', help: 'choose servers', run: (app) => choose(app, 'servers') },
  { key: 'ESCAPE', help: 'back to the whole fleet', run: (app) => app.go(FLEET_MODE, {}) },
  { key: '/', help: 'quick filter', run: (app) => app.editor().quickFilter() },
  {
    key: '\\',
    help: 'clear quick filters',
    run: ({ state }) =>
      state.tables().map((table) => Object.assign(state.passingOf(table), { quickFilter: undefined })),
  },
  { key: 's', help: 'sort', saves: true, run: (app) => app.editor().list('sort') },
  { key: 'r', help: 'reverse the sort', saves: true, run: (app) => app.editor().reverse() },
  { key: 'c', help: 'choose columns', saves: true, run: (app) => app.editor().list('columns') },
  { key: '=', help: 'group or ungroup', run: (app) => app.toggleGrouping() },
  { key: '^', help: 'filters, colours, own columns', saves: true, run: (app) => app.editor().menu() },
  { key: 'd', help: 'refresh interval', saves: true, run: (app) => editInterval(app.state, app.dialogs) },
  { key: 'p', help: 'pause or resume', run: (app) => app.togglePause() },
  { key: '?', help: 'this help', run: showHelp },
];

export function bindingOf(key: string, mode: string): Binding | undefined {
  return BINDINGS.find((binding) => binding.key === key && (binding.modes ?? mode).includes(mode));
}

export const keyName = (key: string): string =>
  (key.length > 1 ? key[0] + key.slice(1).toLowerCase() : key).replace('Escape', 'Esc');

function helpText(mode: string): string {
  const inColumns = (items: readonly string[], count: number, width: number): string[] =>
    Array.from({ length: Math.ceil(items.length / count) }, (_, row) =>
      items
        .slice(row * count, (row + 1) * count)
        .map((item) => item.padEnd(width))
        .join('')
        .trimEnd(),
    );
  const active = BINDINGS.filter((binding) => bindingOf(binding.key, mode) === binding);
  const describe = (isOwn: boolean): string[] =>
    active.filter(({ modes }) => !!modes === isOwn).map(({ key, help }) => `${keyName(key).padEnd(4)} ${help}`);
  return [
    ...inColumns(
      Object.entries(MODES).map(([key, { title }]) => `${key} ${title}`),
      5,
      16,
    ),
    '',
    ...describe(true),
    '',
    ...inColumns([...describe(false), 'q    quit'], 2, 41),
    'The arrows, Page Up, Page Down, Home and End move and scroll.',
  ].join('\n');
}
