// What the faults of preflight mean for an online switch. MHA itself then uses neither SSH nor its node scripts.
import type { HostFault } from '../../facts/preflight.ts';
import { settingsOf } from '../../mha/helper/config.ts';
import { callsHelper } from '../../mha/helper/usage.ts';
import type { ClusterState, LiveServer } from '../cluster-state.ts';
import { REASON_OF_CHECK } from '../hosts/faults.ts';
import { REASONS } from '../reasons/index.ts';
import { type Objection, refusal, warning } from './objection.ts';

/** The step of our helper's status that its `stop` also needs. A VIP that is merely missing is put right. */
const NO_ACCESS_TO_VIP = /Could not check that \S+ lets us move/;

function vipTypeOf({ hostname, config }: LiveServer, { mha }: ClusterState): string {
  if (!callsHelper(config.settings.master_ip_online_change_script ?? '')) return 'none';
  const types = mha.helpers.map(
    ({ lookup }) => lookup.found === 'one' && settingsOf(lookup.config, hostname)?.vip_type,
  );
  return types.find(Boolean) || 'none';
}

/** People switch because a host is sick, so only what stops our own hook is refused. */
export function* hostObjections(
  master: LiveServer,
  promoted: LiveServer | undefined,
  clusterState: ClusterState,
): Generator<Objection> {
  const loggedInTo = [master, promoted ?? []].flat().filter((each) => vipTypeOf(each, clusterState) === 'metal');
  const stopsHook = ({ check, section, cause }: HostFault): boolean =>
    check === 'helper_status'
      ? vipTypeOf(master, clusterState) !== 'none' && NO_ACCESS_TO_VIP.test(cause)
      : check === 'ssh' && loggedInTo.some(({ config }) => config.section === section);
  for (const fault of clusterState.preflight.result?.faults ?? []) {
    const { fix } = REASONS[REASON_OF_CHECK[fault.check]];
    if (!stopsHook(fault)) yield warning(`${fault.cause}.`, fix);
    else if (fault.isDoubtful) yield warning(`${fault.cause}. The switch may be unable to move the VIP.`, fix);
    else yield refusal(`${fault.cause}. The switch would be unable to move the VIP.`, fix);
  }
}
