import { MODES } from '../change.ts';
import type { PlayedHistory } from './play.ts';

export function describePlayed({ result, seed, name, byPerson, error, evidence, seconds }: PlayedHistory): string {
  const label = result === 'pass' ? result : result.toUpperCase();
  const person = byPerson.length > 0 ? `: a person for ${[...new Set(byPerson)].join(', ')}` : '';
  const head = `${label.padEnd(10)} ${seed === undefined ? '' : `seed ${seed} `}${name}${person} (${seconds} s)`;
  return [head, ...[error, evidence].filter(Boolean)].join(`\n${' '.repeat(13)}`);
}

const COLUMNS: Record<string, (played: PlayedHistory) => unknown> = {
  histories: () => true,
  'no damage': ({ isDamaged, result }) => result === 'pass' && !isDamaged,
  'no person': ({ byPerson, result }) => result === 'pass' && byPerson.length === 0,
  'a person': ({ byPerson }) => byPerson.length > 0,
  unseen: ({ unseen }) => unseen,
  harm: ({ result }) => result === 'harm',
  broken: ({ result }) => result === 'broken',
};

export function summariseHistories(all: readonly PlayedHistory[]): string {
  const line = (head: string, cells: readonly unknown[]): string =>
    head.padEnd(16) + cells.map((cell) => String(cell).padStart(11)).join('');
  const counts = (head: string, some: readonly PlayedHistory[]): string =>
    line(
      head,
      Object.values(COLUMNS).map((holds) => some.filter(holds).length),
    );
  const kinds = [...new Set(all.flatMap(({ byPerson }) => byPerson))].sort();
  const needing = kinds.map((kind) => `${kind} ${all.filter(({ byPerson }) => byPerson.includes(kind)).length}`);
  return [
    line('', Object.keys(COLUMNS)),
    ...MODES.map((mode) =>
      counts(
        mode,
        all.filter(({ history }) => history.mode === mode),
      ),
    ),
    counts('all', all),
    '',
    `Events: ${all.flatMap(({ history }) => history.events).length}.`,
    `Histories that took a person, by step: ${needing.join(', ') || 'none'}.`,
  ].join('\n');
}
