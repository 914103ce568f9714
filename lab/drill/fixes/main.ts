import { writeFileSync } from 'node:fs';
import { playAll } from '../play-all.ts';
import { describeFixRound, summariseFixes } from './report.ts';
import { playFixRound } from './round.ts';
import { FIX_TABLE, type FixCase } from './table.ts';

export interface FixFlags {
  readonly only?: string;
  readonly jobs: number;
  readonly json?: string;
  readonly dryRun?: boolean;
}

const wordsOf = ({ cluster, trials }: FixCase): string => `${cluster}: ${trials.map(([fault]) => fault).join(' ')}`;

/** Resolves to whether every round passed. */
export async function drillFixes({ only = '', jobs, json, dryRun }: FixFlags): Promise<boolean> {
  const cases = FIX_TABLE.filter((each) => new RegExp(only).test(wordsOf(each)));
  if (cases.length === 0) throw new Error(`no round matches ${only}; --dry-run shows them`);
  if (dryRun) {
    console.log(cases.map(wordsOf).join('\n'));
    return true;
  }
  if (json) writeFileSync(json, '');
  const rounds = await playAll(cases, jobs, (played) => playFixRound(played), describeFixRound);
  console.log(`\n${summariseFixes(rounds)}`);
  if (json) writeFileSync(json, JSON.stringify({ format: 1, rounds }, null, 2));
  return rounds.every(({ passed }) => passed);
}
