import { fields, integer } from '../../encoding/influx-fields.ts';
import { gauge } from '../../encoding/model.ts';
import { byName } from '../../encoding/server-values.ts';
import { LIMITS } from '../../support/limits.ts';
import { optionsOf } from '../collectors/tuning.ts';
import type { Source } from '../source.ts';
import { TELEGRAF_STATES, telegrafState } from '../thread-states.ts';
import { threads as allThreads } from '../threads.ts';

export interface Activity {
  readonly command: string;
  readonly state: string;
  threads: number;
  seconds: number;
}

export interface Processes {
  readonly activities: readonly Activity[];
  /** By Telegraf's states. */
  readonly byState: ReadonlyMap<string, number>;
  readonly byUser: ReadonlyMap<string, number>;
  readonly byHost: ReadonlyMap<string, number>;
}

const PREFIX = 'mysql_info_schema_processlist_';
const THREADS = gauge(`${PREFIX}threads`, 'Threads by command and state.', 'command', 'state');
const SECONDS = gauge(`${PREFIX}seconds`, 'Total time that those threads have been in that state.', 'command', 'state');
const BY_USER = gauge(`${PREFIX}processes_by_user`, 'Threads by account.', 'mysql_user');
const BY_HOST = gauge(`${PREFIX}processes_by_host`, 'Threads by client host.', 'client_host');

const toLabel = byName(
  (words) =>
    words
      .toLowerCase()
      .replace(/[;,:.()]/g, '')
      .replace(/[ -]/g, '_') || 'unknown',
);

/** Galera puts sequence numbers in a state, and its appliers whole statements. */
function withoutDetail(state: string): string {
  return /^(select|insert|update|delete|replace|create|alter|drop)\s.*[`'"=(*]/is.test(state)
    ? 'executing'
    : state.replace(/ ?\(?-?\d+\)?/g, '');
}

function addOne(counts: Map<string, number>, key: string): void {
  counts.set(key, (counts.get(key) ?? 0) + 1);
}

export const processlist: Source<Processes> = {
  name: 'info_schema.processlist',
  aliases: ['processlist', 'process_list'],
  description: 'Threads by command, state, user and client host',
  isDefault: true,
  options: {
    min_time: { default: 0, help: 'Count only threads that have been in their state for this many seconds.' },
    processes_by_user: { default: true, help: 'Count the threads of each account.' },
    processes_by_host: { default: true, help: 'Count the threads of each client host.' },
  },
  grants: () => ['PROCESS ON *.*'],
  metrics: [THREADS, SECONDS, BY_USER, BY_HOST],
  measurements: {
    mysql_process_list: "`threads_<state>` for Telegraf's fixed set of states.",
    mysql_users: '`connections`, one point for each `user` tag.',
  },

  async read({ read, settings }) {
    const options = optionsOf(processlist, settings.tuning);
    const activities = new Map<string, Activity>();
    const byState = new Map(TELEGRAF_STATES.map((state) => [state, 0]));
    const byUser = new Map<string, number>();
    const byHost = new Map<string, number>();
    for (const { isOurs, user, host, command, seconds, state: detailed } of await read(allThreads)) {
      if (isOurs || Math.max(0, seconds) < Number(options.min_time)) continue;
      const state = detailed && withoutDetail(detailed.slice(0, 100));
      const key = `${toLabel(command)} ${toLabel(state)}`;
      const activity = activities.get(key) ?? { command, state, threads: 0, seconds: 0 };
      activity.threads++;
      activity.seconds += seconds;
      activities.set(key, activity);
      addOne(byState, telegrafState({ user, command, state }));
      if (options.processes_by_user) addOne(byUser, user || 'unknown');
      if (options.processes_by_host) addOne(byHost, host || 'unknown');
    }
    const most = Math.max(activities.size, byUser.size, byHost.size);
    if (most > LIMITS.valuesPerLabel) {
      throw new Error(`the threads have ${most} users, hosts or states, over the limit of ${LIMITS.valuesPerLabel}`);
    }
    return { activities: [...activities.values()], byState, byUser, byHost };
  },

  samples({ activities, byUser, byHost }, sink) {
    for (const { command, state, threads, seconds } of activities) {
      const labels = { command: toLabel(command), state: toLabel(state) };
      sink.add(THREADS, threads, labels);
      sink.add(SECONDS, seconds, labels);
    }
    for (const [mysql_user, threads] of byUser) sink.add(BY_USER, threads, { mysql_user });
    for (const [client_host, threads] of byHost) sink.add(BY_HOST, threads, { client_host });
  },

  points({ byState, byUser }, sink) {
    sink.add(
      'mysql_process_list',
      [...byState].map(([state, threads]) => [`threads_${state.replaceAll(' ', '_')}`, integer(threads)]),
    );
    for (const [user, threads] of byUser) sink.add('mysql_users', fields({ connections: integer(threads) }), { user });
  },
};
