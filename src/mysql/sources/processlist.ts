import { fields, integer } from '../../encoding/influx-fields.ts';
import { gauge } from '../../encoding/model.ts';
import { byName } from '../../encoding/server-values.ts';
import { LIMITS } from '../../support/limits.ts';
import { requireProcessPrivilege } from '../privileges.ts';
import type { Source } from '../source.ts';
import { TELEGRAF_STATES, telegrafState } from '../thread-states.ts';

export interface Activity {
  readonly command: string;
  readonly state: string;
  threads: number;
  seconds: number;
}

export interface Processes {
  readonly activities: readonly Activity[];
  readonly byUser: ReadonlyMap<string, number>;
  readonly byHost: ReadonlyMap<string, number>;
}

// Grouped by the server, so that neither 20,000 threads nor their query text cross the network.
const QUERY = `SELECT USER AS user, SUBSTRING_INDEX(HOST, ':', 1) AS host, COMMAND AS command, STATE AS state,
  COUNT(*) AS threads, SUM(TIME) AS seconds
  FROM information_schema.PROCESSLIST WHERE ID <> CONNECTION_ID() GROUP BY 1, 2, 3, 4`;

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

function addTo(counts: Map<string, number>, key: string, amount: number): void {
  counts.set(key, (counts.get(key) ?? 0) + amount);
}

export const processlist: Source<Processes> = {
  name: 'info_schema.processlist',
  aliases: ['processlist', 'process_list'],
  description: 'Threads by command, state, user and client host',
  isDefault: true,
  grants: () => ['PROCESS ON *.*'],
  metrics: [THREADS, SECONDS, BY_USER, BY_HOST],
  measurements: {
    mysql_process_list: "`threads_<state>` for Telegraf's fixed set of states.",
    mysql_users: '`connections`, one point for each `user` tag.',
  },

  async read({ session }) {
    await requireProcessPrivilege(session);
    const activities = new Map<string, Activity>();
    const byUser = new Map<string, number>();
    const byHost = new Map<string, number>();
    for (const row of await session.rows(QUERY)) {
      const threads = Number(row.threads ?? 1);
      const command = row.command ?? '';
      const state = withoutDetail(row.state?.slice(0, 100) ?? '');
      const key = `${toLabel(command)} ${toLabel(state)}`;
      const activity = activities.get(key) ?? { command, state, threads: 0, seconds: 0 };
      activity.threads += threads;
      activity.seconds += Number(row.seconds ?? 0);
      activities.set(key, activity);
      addTo(byUser, row.user || 'unknown', threads);
      addTo(byHost, row.host || 'unknown', threads);
    }
    const most = Math.max(activities.size, byUser.size, byHost.size);
    if (most > LIMITS.valuesPerLabel) {
      throw new Error(`the threads have ${most} users, hosts or states, over the limit of ${LIMITS.valuesPerLabel}`);
    }
    return { activities: [...activities.values()], byUser, byHost };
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

  points({ activities, byUser }, sink) {
    const counts = new Map(TELEGRAF_STATES.map((state) => [state, 0]));
    for (const { command, state, threads } of activities) addTo(counts, telegrafState(command, state), threads);
    sink.add(
      'mysql_process_list',
      [...counts].map(([state, threads]) => [`threads_${state.replaceAll(' ', '_')}`, integer(threads)]),
    );
    for (const [user, threads] of byUser) sink.add('mysql_users', fields({ connections: integer(threads) }), { user });
  },
};
