import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { waitFor } from '../../lab/processes.ts';
import { age, write, writeScript } from '../support/scratch.ts';

const marker = (cluster, kind, workdir = cluster.workdir) => write(join(workdir, `app.failover.${kind}`), '');

async function breakSqlThread({ master, servers }) {
  await servers[2].sql('SET sql_log_bin = 0; DROP TABLE app.t');
  await master.sql('INSERT INTO app.t (v) VALUES (1)');
  await waitFor('the error', async () => (await servers[2].replicaStatus()).Slave_SQL_Running === 'No');
}

async function leaveBehind({ master, servers }) {
  await servers[1].sql('STOP SLAVE IO_THREAD');
  await master.sql('INSERT INTO app.t (v) VALUES (1)');
  await servers[2].catchUpWith(master);
}

const setFilter = (server) => server.sql("STOP SLAVE; SET GLOBAL replicate_ignore_db = 'scratch'; START SLAVE");

/**
 * `options` shapes the cluster, `flags` go to the manager, and `change` runs once it is in PING_OK.
 * Each expects either a `blocker`, or the position of the server that is `promoted`.
 */
export const SCENARIOS = [
  { name: 'healthy', promoted: 1 },
  { name: 'candidate_master on the last server', options: { settings: { 2: { candidate_master: 1 } } }, promoted: 2 },
  { name: 'the first replica has no log_bin', options: { flags: { 1: ['--skip-log-bin'] } }, promoted: 2 },
  { name: 'the first replica has stopped receiving', change: leaveBehind, promoted: 2, risk: 'io_thread_stopped' },
  {
    name: 'a candidate_master is behind the latest',
    options: { settings: { 1: { candidate_master: 1 } } },
    change: leaveBehind,
    promoted: 1,
  },
  {
    name: 'a cleanly stopped SQL thread',
    async change({ master, servers }) {
      await servers[1].sql('STOP SLAVE SQL_THREAD');
      await master.sql('INSERT INTO app.t (v) VALUES (1)');
    },
    promoted: 1,
    risk: 'sql_thread_stopped',
  },
  {
    name: 'a delayed replica a whole binary log behind',
    async change({ master, servers }) {
      await servers[1].sql(
        'STOP SLAVE SQL_THREAD; STOP SLAVE IO_THREAD; CHANGE MASTER TO MASTER_DELAY = 14; START SLAVE',
      );
      await master.sql('INSERT INTO app.t (v) VALUES (1); FLUSH BINARY LOGS; INSERT INTO app.t (v) VALUES (2)');
      await waitFor('the new log', async () => (await servers[1].replicaStatus()).Master_Log_File.endsWith('2'));
    },
    promoted: 2,
  },
  { name: 'a dead replica', change: ({ servers }) => servers[2].kill(), blocker: 'dead_server' },
  {
    name: 'a dead replica with ignore_fail',
    options: { settings: { 1: { ignore_fail: 1 } } },
    change: ({ servers }) => servers[1].kill(),
    promoted: 2,
    risk: 'ignored_dead_server',
    result: 'partial',
  },
  {
    name: 'a SQL error, despite ignore_fail',
    options: { settings: { 2: { ignore_fail: 1 } } },
    change: breakSqlThread,
    blocker: 'sql_thread_error',
  },
  {
    name: 'a failover an hour ago',
    change: (cluster) => age(marker(cluster, 'complete'), 3600),
    blocker: 'failover_too_recent',
  },
  {
    name: 'the same with --last_failover_minute=30',
    flags: ['--last_failover_minute=30'],
    change: (cluster) => age(marker(cluster, 'complete'), 3600),
    promoted: 1,
  },
  {
    name: 'an old error marker in the folder of --workdir',
    workdir: 'elsewhere',
    change: (cluster) => age(marker(cluster, 'error', cluster.lab.folder('elsewhere')), 30 * 86_400),
    blocker: 'failover_error_marker',
  },
  {
    name: 'an error marker with --ignore_last_failover',
    flags: ['--ignore_last_failover'],
    change: (cluster) => marker(cluster, 'error'),
    promoted: 1,
  },
  {
    name: 'no_master on every replica',
    change: (cluster) => cluster.writeConfig({ settings: { 1: { no_master: 1 }, 2: { no_master: 1 } } }),
    blocker: 'no_eligible_replica',
  },
  {
    name: 'a typo saved into the config',
    change: (cluster) => cluster.writeConfig({ defaults: { pasword: 'x' } }),
    blocker: 'config_invalid',
  },
  {
    name: 'a comment after candidate_master',
    change: (cluster) => cluster.writeConfig({ settings: { 1: { candidate_master: '1 # big box' } } }),
    blocker: 'config_value_not_numeric',
  },
  { name: 'a filter on the first replica', change: ({ servers }) => setFilter(servers[1]), blocker: 'filter_mismatch' },
  {
    name: 'a filter on the last replica',
    change: ({ servers }) => setFilter(servers[2]),
    promoted: 1,
    risk: 'filters_differ',
  },
  {
    name: 'a replica that was reset',
    change: ({ servers }) => servers[2].sql('STOP SLAVE; RESET SLAVE ALL'),
    blocker: 'several_masters',
  },
  { name: 'a chain', change: ({ servers }) => servers[1].follow(servers[2]), blocker: 'chained_replica' },
  {
    name: 'a chain with multi_tier_slave',
    options: { defaults: { multi_tier_slave: 1 } },
    change: ({ servers }) => servers[1].follow(servers[2]),
    promoted: 2,
  },
  {
    name: 'a writable co-master',
    async change({ master, servers }) {
      await master.follow(servers[1]);
      await servers[1].sql('SET GLOBAL read_only = 0');
    },
    promoted: 1,
    risk: 'writable_replica',
  },
  {
    name: 'a failover script that lost its x bit',
    async change(cluster) {
      const script = writeScript(cluster.lab, 'vip', 'exit 0');
      chmodSync(script, 0o644);
      await cluster.writeConfig({ defaults: { master_ip_failover_script: script } });
    },
    blocker: 'hook_script_unusable',
  },
  {
    name: 'a missing report script',
    change: (cluster) => cluster.writeConfig({ defaults: { report_script: join(cluster.lab.root, 'absent') } }),
    promoted: 1,
    risk: 'auxiliary_script_unusable',
  },
  {
    name: 'the failover lock held on a replica',
    change: async ({ servers }) =>
      (await servers[2].connect()).query("SELECT GET_LOCK('MHA_Master_High_Availability_Failover', 1)"),
    blocker: 'failover_lock_held',
  },
  {
    name: "MHA's password changed on a replica",
    change: ({ servers }) => servers[2].sql("SET sql_log_bin = 0; ALTER USER mha IDENTIFIED BY 'other'"),
    blocker: 'server_refuses_mha',
  },
  { name: '--monitor_only, which does not stop masterha_manager', flags: ['--monitor_only'], promoted: 1 },
];
