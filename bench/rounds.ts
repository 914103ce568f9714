import { setTimeout as sleep } from 'node:timers/promises';
import type { LabServer } from '../lab/server.ts';
import { cpuMs, sum } from './measure.ts';
import { INTERVAL_SECONDS, type Side } from './sides.ts';

const INTERVAL_MS = INTERVAL_SECONDS * 1000;
export const ROUNDS_A_MINUTE = 4;

/** For one reading of the fleet. */
export interface Cost {
  readonly cpuMs: number;
  /** Beyond what the database servers use in as long a time while nobody reads them. */
  readonly databaseCpuMs: number;
  readonly times: readonly number[];
}

/** Reads with each side in turn every 15 s, as Prometheus does, so caches expire and V8 cools down. */
export async function inRounds<Name extends string>(
  sides: Readonly<Record<Name, Side>>,
  databases: readonly LabServer[],
  rounds: number,
): Promise<Record<Name, Cost>> {
  const databaseCpuMs = (): number => sum(databases.map(cpuMs));
  const spentOn = async (work: () => Promise<unknown>): Promise<{ ms: number; database: number }> => {
    const [start, before] = [performance.now(), databaseCpuMs()];
    await work();
    return { ms: performance.now() - start, database: databaseCpuMs() - before };
  };
  type Spent = Awaited<ReturnType<typeof spentOn>>;
  const tallies = Object.entries<Side>(sides).map(([name, side]) => ({
    name,
    side,
    before: cpuMs(side.child),
    spent: [] as Spent[],
  }));
  const pauses: Spent[] = [];
  // Evenly spread, so that each side finds the machine and the servers as idle as the others do.
  let next = performance.now();
  for (let round = 0; round < rounds; round++) {
    for (const { side, spent } of tallies) {
      next = Math.max(next, performance.now() - INTERVAL_MS / 2) + INTERVAL_MS / tallies.length;
      let check = (): void => {};
      spent.push(await spentOn(async () => (check = await side.read())));
      check();
      pauses.push(await spentOn(() => sleep(Math.max(0, next - performance.now()))));
    }
  }
  const idleShare = sum(pauses.map(({ database }) => database)) / sum(pauses.map(({ ms }) => ms));
  const costs = tallies.map(({ name, side, before, spent }): [string, Cost] => [
    name,
    {
      cpuMs: (cpuMs(side.child) - before) / rounds,
      databaseCpuMs: sum(spent.map(({ ms, database }) => database - ms * idleShare)) / rounds,
      times: spent.map(({ ms }) => ms),
    },
  ]);
  return Object.fromEntries(costs) as Record<Name, Cost>;
}
