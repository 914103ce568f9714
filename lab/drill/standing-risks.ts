import type { Outcome, StandingRisk } from './judge.ts';
import type { Scenario } from './scenario.ts';

const hasSetting = ({ settings }: Scenario, wanted: string): boolean => settings.some(({ name }) => name === wanted);

/** With GTID, MHA saves the master's last commits from a binlog server. With positions it saves them from its host. */
const savesLastCommits = (scenario: Scenario): boolean =>
  scenario.mode === 'mysql-gtid' ? hasSetting(scenario, 'binlog-server') : !scenario.hostGone;

/**
 * The list cannot fall behind the forecast: any other finding of a bad outcome is a miss in a round without faults.
 * `version` is the server's, such as 80031.
 */
export function standingRisks(scenario: Scenario, version: number, outcome: Outcome): StandingRisk[] {
  const hasNewThreadStates =
    scenario.flavour === 'mysql' &&
    version >= 8_00_26 &&
    version < 8_04_00 &&
    !hasSetting(scenario, 'old-thread-states');
  const isAsynchronous = !hasSetting(scenario, 'semi-sync');
  const lostOnlyUnshipped = outcome.lostShippedCommits === 0 && !savesLastCommits(scenario);
  return [
    { reason: 'thread_states_unknown_to_mha', isReal: hasNewThreadStates, struck: scenario.death.name === 'torn' },
    // Where semi-sync was on, only a fault can bring this finding about.
    ...(isAsynchronous ? [{ reason: 'asynchronous_replication', isReal: true, struck: lostOnlyUnshipped }] : []),
  ];
}
