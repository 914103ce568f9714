import { type Channel, replicaStatus } from '../../mysql/collectors/coded/replica-status.ts';
import type { Level } from '../api.ts';
import { limits, type Probe, type ServerMode } from './mode.ts';

type Thread = 'IO' | 'SQL';

const on = ({ name }: Channel): string => (name ? ` on channel ${name}` : '');

/** Every channel, so that the worst decides; or the one that --name selects. */
async function channelsToCheck({ read, options: { name }, add }: Probe, ifNone: Level): Promise<readonly Channel[]> {
  const all = await read(replicaStatus);
  const chosen = all.filter((channel) => name === undefined || (channel.name || 'default') === name);
  if (all.length === 0) add(ifNone, 'this server is not a replica');
  else if (chosen.length === 0) add('critical', `there is no channel ${name}`);
  return chosen;
}

function checkThreads(threads: readonly Thread[], ifNoReplica: Level): ServerMode['check'] {
  return async (probe) => {
    for (const channel of await channelsToCheck(probe, ifNoReplica)) {
      for (const thread of threads) {
        const isRunning = thread === 'IO' ? channel.ioRunning : channel.sqlRunning;
        // The number alone: the SQL thread's error text quotes the failed statement.
        const errno = Number(channel.columns[`last_${thread.toLowerCase()}_errno`]);
        const state = isRunning ? 'is running' : `is not running${errno ? ` (error ${errno})` : ''}`;
        probe.add(isRunning ? 'ok' : 'critical', `the ${thread} thread${on(channel)} ${state}`);
      }
    }
  };
}

const FOR_REPLICAS = { isForReplicas: true, grants: replicaStatus.grants } as const;

export const REPLICATION_MODES: readonly ServerMode[] = [
  {
    ...FOR_REPLICAS,
    name: 'slave-lag',
    aliases: ['replication-slave-lag'],
    description: 'Seconds behind the master; critical if the replica cannot tell',
    defaults: limits('10', '20'),
    async check(probe) {
      const channels = await channelsToCheck(probe, 'critical');
      for (const channel of channels) {
        if (channel.lagSeconds === null)
          probe.add('critical', `the lag${on(channel)} is unknown, because a thread is not running`);
        else
          probe.add(
            probe.judge(channel.lagSeconds, this.defaults),
            `${channel.lagSeconds} seconds behind the master${on(channel)}`,
          );
      }
      const lags = channels.flatMap(({ lagSeconds }) => lagSeconds ?? []);
      if (lags.length > 0) probe.perfdata('slave_lag', Math.max(...lags), probe.thresholds(this.defaults));
    },
  },
  ...(['IO', 'SQL'] as const).map((thread) => ({
    ...FOR_REPLICAS,
    name: `slave-${thread.toLowerCase()}-running`,
    aliases: [`replication-slave-${thread.toLowerCase()}-running`],
    description: `Critical unless the ${thread} thread runs`,
    check: checkThreads([thread], 'critical'),
  })),
  {
    ...FOR_REPLICAS,
    name: 'replication-threads',
    description: 'Critical unless both threads run; warning if the server is no replica',
    check: checkThreads(['IO', 'SQL'], 'warning'),
  },
];
