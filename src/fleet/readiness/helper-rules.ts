import { firstError, missingHostText, settingsOf } from '../../mha/helper/config.ts';
import type { MemberSnapshot } from '../snapshot.ts';
import { type Finding, finding } from './reasons.ts';
import type { Situation } from './situation.ts';

/** A faulty helper config is a risk. Where it would make the failover script fail, it blocks as well. */
export function* helperFindings(
  { mha: { helpers }, cluster, master }: Situation,
  candidate: MemberSnapshot | undefined,
): Generator<Finding> {
  for (const { lookup, decidesFailover } of helpers) {
    let wouldFail = true;
    if (lookup.found === 'unread') {
      if (decidesFailover) yield finding('file_unread', null, lookup.message);
      continue;
    }
    if (lookup.found !== 'one') {
      yield finding(lookup.found === 'none' ? 'helper_host_missing' : 'helper_config_invalid', null, lookup.message);
    } else {
      const error = firstError(lookup.config);
      if (error) yield finding('helper_config_invalid', null, error.message);
      const missing = cluster.servers.filter(({ hostname }) => !settingsOf(lookup.config, hostname));
      for (const { id, hostname } of missing)
        yield finding('helper_host_missing', id, missingHostText(lookup.config, hostname));
      wouldFail = !!error || missing.some(({ id }) => id === master?.id || id === candidate?.id);
    }
    if (wouldFail && decidesFailover) {
      const message = 'master_ip_failover_script: it would fail on its helper config, and MHA would stop there.';
      yield finding('hook_script_unusable', null, message, { fix: 'Correct the helper config, as its risk says.' });
    }
  }
}
