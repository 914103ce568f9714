import type { ServerConfig } from '../../mha/config-servers.ts';
import type { ClusterState } from '../cluster-state.ts';
import { type Finding, finding } from '../finding.ts';

const NUMBERS = ['port', 'candidate_master', 'no_master'] as const;

export function mistypedNumbers({ settings }: ServerConfig): (typeof NUMBERS)[number][] {
  return NUMBERS.filter((key) => !/^\s*[-+]?\d+(\.\d*)?\s*$/.test(settings[key] ?? ''));
}

export function* configFindings({ cluster: { config }, master, survivors }: ClusterState): Generator<Finding> {
  for (const severity of ['error', 'unread'] as const) {
    const first = config.problems.find((problem) => problem.severity === severity);
    if (first) yield finding(severity === 'error' ? 'config_invalid' : 'config_unread', null, first.message);
  }
  // Perl's warning about a value that is no number is fatal in MHA.
  for (const server of config.servers) {
    const { id, section } = server;
    const isSurvivor = survivors.some((each) => each.id === id);
    for (const key of mistypedNumbers(server).filter((each) => isSurvivor || (id === master?.id && each === 'port'))) {
      yield finding('config_value_not_numeric', id, `${key} of [${section}] is not a number, and MHA would die on it.`);
    }
  }
}
