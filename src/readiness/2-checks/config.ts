import { type Finding, finding } from '../finding.ts';
import type { Situation } from '../situation.ts';

export function* configFindings({ cluster: { config }, master, survivors }: Situation): Generator<Finding> {
  for (const severity of ['error', 'unread'] as const) {
    const first = config.problems.find((problem) => problem.severity === severity);
    if (first) yield finding(severity === 'error' ? 'config_invalid' : 'config_unread', null, first.message);
  }
  // Perl's warning about a value that is no number is fatal in MHA.
  for (const { id, settings, section } of config.servers) {
    const isSurvivor = survivors.some((server) => server.id === id);
    const keys = isSurvivor
      ? (['port', 'candidate_master', 'no_master'] as const)
      : id === master?.id
        ? (['port'] as const)
        : [];
    for (const key of keys.filter((each) => !/^\s*[-+]?\d+(\.\d*)?\s*$/.test(settings[each] ?? ''))) {
      yield finding('config_value_not_numeric', id, `${key} of [${section}] is not a number, and MHA would die on it.`);
    }
  }
}
