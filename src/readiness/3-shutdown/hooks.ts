import type { MemberSnapshot } from '../../facts/server.ts';
import { HOOK_KEYS, type HookKey } from '../../mha/hook-scripts.ts';
import { type Finding, finding } from '../finding.ts';
import type { Situation } from '../situation.ts';

const AUXILIARY_HOOKS: readonly HookKey[] = ['report_script', 'master_ip_online_change_script'];

/** The master's section names the scripts, except that the new master's names the one that activates it. */
export function* hookFindings(
  { mha: { hookTroubles }, master, cluster }: Situation,
  candidate: MemberSnapshot | undefined,
): Generator<Finding> {
  const settings = (master ?? cluster.servers[0])?.config.settings ?? {};
  const used = HOOK_KEYS.map((key): [HookKey, string | undefined] => [key, settings[key]]);
  used.push(['master_ip_failover_script', candidate?.config.settings.master_ip_failover_script]);
  for (const [key, command] of used) {
    const trouble = hookTroubles.get(command ?? '');
    if (!trouble) continue;
    const message = `${key}: ${trouble.cause}.`;
    if (!AUXILIARY_HOOKS.includes(key))
      yield finding(trouble.state === 'unknown' ? 'file_unread' : 'hook_script_unusable', null, message);
    else if (trouble.state !== 'unknown') yield finding('auxiliary_script_unusable', null, message);
  }
}
