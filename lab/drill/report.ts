import { execFileSync } from 'node:child_process';
import { FLAVOURS, versionOf } from '../installation.ts';
import { findProgram } from '../processes.ts';
import { MODES } from './change.ts';
import { describeOutcome } from './judge.ts';
import type { Round } from './round.ts';
import { flavourOf } from './scenario.ts';

export function describeRound(round: Round): string {
  const { result, seed, name, forecast, outcome, expected, misses = [], error, evidence, seconds } = round;
  const label = result === 'pass' ? result : result.toUpperCase();
  const hung = outcome?.managerEnded === false ? ', manager still waiting' : '';
  const story = outcome ? `: said ${forecast?.verdict}; got ${describeOutcome(outcome)}${hung}` : '';
  const details = [result === 'unexpected' && `the table expects: ${expected}`, ...misses, error, evidence];
  const head = `${label.padEnd(10)} ${seed === undefined ? '' : `seed ${seed} `}${name}${story} (${seconds} s)`;
  return [head, ...details.filter(Boolean)].join(`\n${' '.repeat(13)}`);
}

export function versionsRun(rounds: readonly Round[]): Record<string, string> {
  const flavours = FLAVOURS.filter((flavour) => rounds.some(({ scenario }) => flavourOf(scenario.mode) === flavour));
  const banner = execFileSync(findProgram('masterha_manager'), ['--version'], { encoding: 'utf8' });
  const servers = flavours.map((flavour) => [
    flavour === 'mysql' ? 'Oracle MySQL' : 'MariaDB',
    versionOf(flavour).text,
  ]);
  return { MHA: /\d+\.\d+/.exec(banner)?.[0] ?? 'unknown', ...Object.fromEntries(servers) };
}

const COLUMNS: Record<string, (round: Round) => unknown> = {
  rounds: () => true,
  'no fault': ({ scenario }) => scenario.faults.length === 0,
  clean: ({ outcome }) => outcome && describeOutcome(outcome) === outcome.writer,
  'no writer': ({ outcome }) => outcome?.writer === null,
  stranded: ({ outcome }) => outcome?.stranded.length,
  'data lost': ({ outcome }) => outcome?.lostCommits,
  unknown: ({ forecast }) => forecast?.verdict === 'unknown',
  missed: ({ misses }) => misses?.length,
  unexpected: ({ result }) => result === 'unexpected',
  broken: ({ result }) => result === 'broken',
};

export function summarise(rounds: readonly Round[]): string {
  const line = (head: string, cells: readonly unknown[]): string =>
    head.padEnd(16) + cells.map((cell) => String(cell).padStart(11)).join('');
  const counts = (head: string, some: readonly Round[]): string =>
    line(
      head,
      Object.values(COLUMNS).map((holds) => some.filter(holds).length),
    );
  const sum = (key: 'warnings' | 'idleWarnings'): number => rounds.reduce((total, each) => total + (each[key] ?? 0), 0);
  const seeds = rounds.flatMap(({ seed }) => seed ?? []);
  const unknown = rounds.filter(({ forecast }) => forecast?.verdict === 'unknown');
  const versions = Object.entries(versionsRun(rounds)).map((entry) => entry.join(' '));
  return [
    line('', Object.keys(COLUMNS)),
    ...MODES.map((mode) =>
      counts(
        mode,
        rounds.filter(({ scenario }) => scenario.mode === mode),
      ),
    ),
    counts('all', rounds),
    '',
    `Versions: ${versions.join(', ')}.`,
    ...(seeds.length > 0 ? [`Seeds: ${seeds.length}, from ${Math.min(...seeds)} to ${Math.max(...seeds)}.`] : []),
    `Uncertain warnings of no writer or a stranded replica: ${sum('warnings')}, of which ${sum('idleWarnings')} did not come true.`,
    ...(unknown.length > 0 ? ['The verdict was unknown in:', ...unknown.map(({ name }) => `  ${name}`)] : []),
  ].join('\n');
}
