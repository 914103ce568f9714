import type { MemberSnapshot } from '../../facts/server.ts';
import { isTrue } from '../../mha/config-parameters.ts';
import type { Channel } from '../../mysql/collectors/coded/replica-status.ts';
import type { FailoverFacts } from '../../mysql/collectors/verdict/failover-facts.ts';

/** With GTID, MHA lets replication bring the servers level. With positions it copies logs over SSH. */
export type Mode = 'gtid' | 'position';

interface Replicas {
  readonly managed: readonly (MemberSnapshot & { readonly facts: FailoverFacts; readonly channel: Channel })[];
}

/** The modes that MHA may fail over in, the present one first. MariaDB never qualifies for GTID. */
export function modesOf({ managed }: Replicas): [Mode, ...Mode[]] {
  const isGtidOn = managed.every(({ facts }) => facts.variables.get('gtid_mode') === 'ON');
  const isWanted = managed.some(
    ({ channel, config }) => channel.columns.auto_position === '1' || isTrue(config.settings.use_gtid_auto_pos),
  );
  if (!isGtidOn || !isWanted) return ['position'];
  const withoutGtids = managed.filter(({ channel }) => !channel.columns.executed_gtid_set);
  if (withoutGtids.length === 0) return ['gtid'];
  // One more commit would give them a GTID.
  const mayGetOne = withoutGtids.every(({ channel }) => channel.ioRunning && channel.sqlRunning);
  return mayGetOne ? ['position', 'gtid'] : ['position'];
}
