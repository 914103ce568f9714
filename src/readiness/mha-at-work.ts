import type { ClusterState } from './cluster-state.ts';

/** Undefined unless a failover or a switch is under way, from this host or any other. */
export function whyMhaIsBusy({ mha, survivors, liveMaster }: ClusterState): string | undefined {
  const { state, switchPid } = mha.manager;
  if (state === 'PING_FAILED' || state === 'FAILOVER_RUNNING') return 'a failover is running';
  if (state === 'TIMESTAMP_OLD' && mha.runningFailover) return 'a failover is running';
  if (switchPid !== null) return `masterha_master_switch is running as process ${switchPid}`;
  const locked = [...survivors, liveMaster].find((server) => server?.facts.failoverLockHolder);
  return locked && `MHA's failover lock is held on ${locked.id}`;
}
