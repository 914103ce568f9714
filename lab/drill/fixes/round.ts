import type { Finding } from '../../../src/readiness/finding.ts';
import { Lab } from '../../lab.ts';
import type { LabServer } from '../../server.ts';
import { killMaster } from '../death.ts';
import { describeOutcome } from '../judge.ts';
import { managerLog, observe, replicasOf } from '../outcome.ts';
import { runSteps, setStage } from '../round.ts';
import { changeOf, parseScenario } from '../scenario.ts';
import type { Stage } from '../stage.ts';
import type { FixCase } from './table.ts';
import { playTrial, type TrialResult } from './trial.ts';

export interface FixRound {
  readonly cluster: string;
  /** They end at the first that misses, since the cluster is no longer sound. */
  readonly trials: readonly TrialResult[];
  /** Of the failover after the last trial. */
  readonly outcome?: string;
  readonly error?: string;
  readonly passed: boolean;
  readonly seconds: number;
}

/** No stop, start or change of source may have lost a row, or applied one twice. */
async function compareTables({ commits, master, survivors }: Stage): Promise<void> {
  await commits.stopLoad();
  const sumOn = async (server: LabServer) => (await server.sql('CHECKSUM TABLE app.t'))[0]?.Checksum;
  for (const replica of survivors) {
    await replica.catchUpWith(master);
    if ((await sumOn(replica)) !== (await sumOn(master)))
      throw new Error(`${replica.id} has other rows than the master`);
  }
}

async function play(lab: Lab, { cluster, trials }: FixCase, results: TrialResult[]): Promise<Partial<FixRound>> {
  const scenario = parseScenario(cluster);
  const uses = [...scenario.settings, ...scenario.faults];
  const stage = await setStage(lab, scenario);
  await runSteps(stage, uses, 'prepare');
  await stage.startManager(uses.flatMap((use) => changeOf(use).managerFlags ?? []));
  if (scenario.load) await stage.commits.startLoad();
  let known: readonly Finding[] | undefined;
  for (const trial of trials) {
    const { result, left } = await playTrial(stage, trial, known).catch((error: Error) => {
      throw new Error(`${trial[0]}: ${error.message}`);
    });
    results.push(result);
    if (result.misses.length > 0) return {};
    known = left;
  }
  await compareTables(stage);
  const replicas = await replicasOf(stage);
  await killMaster(stage, scenario);
  const observed = await observe(stage, replicas);
  const outcome = describeOutcome(observed);
  return outcome === observed.writer ? { outcome, passed: true } : { outcome, error: managerLog(stage).slice(-1500) };
}

export async function playFixRound(played: FixCase): Promise<FixRound> {
  const [lab, started] = [new Lab(), performance.now()];
  const trials: TrialResult[] = [];
  try {
    const end = await play(lab, played, trials).catch((error: Error) => ({ error: error.message }));
    return {
      cluster: played.cluster,
      trials,
      passed: false,
      ...end,
      seconds: Math.round((performance.now() - started) / 1000),
    };
  } finally {
    await lab.stop();
  }
}
