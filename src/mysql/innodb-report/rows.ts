import { type Figure, figure, figures, named, words } from './scan.ts';

export type RowActivity = Readonly<Record<'queriesInside' | 'queriesQueued' | 'readViews', Figure>>;

type RowFigure = 'inserted' | 'updated' | 'deleted' | 'read';
type RowRate = 'insertsPerSecond' | 'updatesPerSecond' | 'deletesPerSecond' | 'readsPerSecond';

export interface RowOperations extends RowActivity, Readonly<Record<RowFigure | RowRate, Figure>> {
  readonly mainThreadState: string | null;
}

export function parseRowActivity(section: string): RowActivity {
  const queries = figures(section, /^(\d+) queries inside InnoDB, (\d+) queries in queue/m);
  return {
    queriesInside: queries[0] ?? null,
    queriesQueued: queries[1] ?? null,
    readViews: figure(section, /^(\d+) read views open/m),
  };
}

export function parseRowOperations(section: string): RowOperations {
  return {
    ...parseRowActivity(section),
    mainThreadState: words(section, /^(?:Main thread.{0,80}|Process ID.{0,80})?state[:=] ?(.*)/m),
    ...named(
      section,
      /^Number of rows inserted (\d+), updated (\d+), deleted (\d+), read (\d+)/m,
      'inserted',
      'updated',
      'deleted',
      'read',
    ),
    ...named(
      section,
      /^([\d.]+) inserts\/s, ([\d.]+) updates\/s, ([\d.]+) deletes\/s, ([\d.]+) reads\/s/m,
      'insertsPerSecond',
      'updatesPerSecond',
      'deletesPerSecond',
      'readsPerSecond',
    ),
  };
}
