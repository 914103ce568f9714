import { setMaxListeners } from 'node:events';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import pLimit from 'p-limit';
import { whyNoMysql } from '../installation.ts';
import { MODES } from './change.ts';
import { drawScenario } from './draw.ts';
import { FAULTS } from './faults.ts';
import { drillFixes } from './fixes/main.ts';
import { countRounds, describeRound, summarise, versionsRun } from './report.ts';
import { playRound, type Round } from './round.ts';
import { DEATHS, describeScenario, parseScenario } from './scenario.ts';
import { SETTINGS } from './settings.ts';
import { type Case, TABLE } from './table.ts';

const atLeast = (least: number) => (text: string) => {
  if (!/^\d{1,9}$/.test(text) || Number(text) < least)
    throw new InvalidArgumentError(`Give a whole number from ${least}.`);
  return Number(text);
};

const program = new Command('scripts/drill')
  .description(
    'Runs real failovers and compares each with the forecast. Exits 1 unless every round that is played passes.',
  )
  .argument('[scenario...]', 'scenarios in the words of the output, such as "mysql-gtid read-lock@db2 uneven@db3"')
  .option('--table', 'the fixed table; the default when nothing else is asked for')
  .option('--fixes', 'follow each fix that status prints to the letter, and then fail over')
  .option('--random <count>', 'clusters drawn at random, half of them on Oracle MySQL', atLeast(1))
  .option('--seed <first>', 'the seed of the first; each later one adds 1', atLeast(0), 1)
  .option('--only <pattern>', 'only scenarios whose words match this regular expression')
  .option('--jobs <count>', 'rounds at once; a round mostly waits', atLeast(1), availableParallelism() * 4)
  .option('--json <file>', "write each round's scenario, findings and outcome")
  .option('--dry-run', 'print the scenarios, and play none')
  .option('--list', 'print the words that make up a scenario')
  .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
  .parse();
const flags = program.opts();

function chooseCases(): Case[] {
  const seeds = Array.from({ length: flags.random ?? 0 }, (_, index) => flags.seed + index);
  const asked = [
    ...program.args.map((words) => ({ scenario: parseScenario(words) })),
    ...seeds.map((seed) => ({ scenario: drawScenario(seed), seed })),
  ];
  const all = flags.table || asked.length === 0 ? [...TABLE, ...asked] : asked;
  const cases = all.filter(({ scenario }) => new RegExp(flags.only ?? '').test(describeScenario(scenario)));
  if (cases.length === 0) throw new Error(`no scenario matches ${flags.only}; --dry-run shows them`);
  for (const flavour of new Set(cases.map(({ scenario }) => scenario.flavour))) {
    const problem = !flags.dryRun && flavour !== 'mariadb' && whyNoMysql(flavour);
    if (problem) throw new Error(`${problem} --only ^mariadb does without it.`);
  }
  // Now, and not after the last round, is the time to learn that it cannot be written.
  if (flags.json) writeFileSync(flags.json, '');
  return cases;
}

function listWords(): void {
  const words = (changes: typeof FAULTS): string[] =>
    Object.entries(changes).map(
      ([name, { replicas, modes }]) => `  ${name}${['', '@dbN', '@dbN,dbM'][replicas]}${modes ? ` (${modes})` : ''}`,
    );
  const deaths = DEATHS.map((name) => (name === 'uneven' ? `${name}@dbN` : name));
  console.log(
    `First: ${MODES.join(', ')}\nCluster: mysql9 (in place of 8.0), replicas=2 to 4, load\nDeath: ${deaths.join(', ')}; host-gone`,
  );
  console.log(['Settings:', ...words(SETTINGS), 'Faults:', ...words(FAULTS)].join('\n'));
}

function exitOnSignals(): void {
  // Exiting is what makes each lab clean up.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(130));
  process.stdout.on('error', () => process.exit(130));
  setMaxListeners(flags.jobs + 10, process);
}

async function drill(cases: readonly Case[]): Promise<void> {
  let evidence: string | undefined;
  const play = async (played: Case, index: number): Promise<Round> => {
    const evidenceFolder = (): string => {
      evidence ??= mkdtempSync(join(tmpdir(), 'mha-drill-'));
      return join(evidence, String(index + 1));
    };
    const round = await playRound(played, { evidenceFolder });
    console.log(describeRound(round));
    return round;
  };
  const limit = pLimit(flags.jobs);
  const rounds = await Promise.all(cases.map((played, index) => limit(play, played, index)));
  console.log(`\n${summarise(rounds)}`);
  if (flags.json)
    writeFileSync(
      flags.json,
      JSON.stringify({ format: 1, versions: versionsRun(rounds), counts: countRounds(rounds), rounds }, null, 2),
    );
  const played = rounds.filter(({ result }) => result !== 'skipped');
  // Sessions that a fault holds open must not keep us waiting.
  process.exit(played.length > 0 && played.every(({ result }) => result === 'pass') ? 0 : 1);
}

try {
  exitOnSignals();
  if (flags.list) listWords();
  else if (flags.fixes) process.exit((await drillFixes({ ...flags, jobs: flags.jobs })) ? 0 : 1);
  else if (flags.dryRun) for (const { scenario } of chooseCases()) console.log(describeScenario(scenario));
  else await drill(chooseCases());
} catch (error) {
  program.error(`error: ${(error as Error).message}`);
}
