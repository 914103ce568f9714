import { gauge, type Metric, type SampleSink } from '../../encoding/model.ts';
import type { ClusterSnapshot, Snapshot } from '../../fleet/snapshot.ts';
import { knownValidity } from '../../mha/config.ts';
import { MANAGER_STATES } from '../../mha/manager-states.ts';
import { summarise } from './server-summary.ts';

const CLUSTERS = gauge('mha_clusters', 'Clusters found. No `mha_cluster` label.');
const DISCOVERY_ERRORS = gauge(
  'mha_discovery_errors',
  'Folders and links that could hide a cluster. No `mha_cluster` label.',
);
const SETTINGS_VALID = gauge(
  'mha_settings_valid',
  '0 while the file of `--settings`, or an option file that it names, is broken. No `mha_cluster` label.',
);
const READING_SECONDS = gauge(
  'mha_reading_duration_seconds',
  'How long the reading took; with `--interval`, the slowest of the last round. No `mha_cluster` label.',
);
const MANAGER_UP = gauge('mha_manager_up', '1 only in PING_OK.');
const STATUS_CODE = gauge('mha_manager_status_code', "masterha_check_status's exit code.");
const STATE = gauge('mha_manager_state', '1 for the current state, 0 for each other.', 'state');
const CONFIG_VALID = gauge('mha_config_valid', '0 if MHA would reject the config, or if we cannot read all of it.');
const CONFIG_WARNINGS = gauge('mha_config_warnings', 'Lines that MHA accepts, but probably not as they were meant.');
const PROVISIONING = gauge(
  'mha_cluster_provisioning',
  '1 while the config is under 15 minutes old and its manager has never run.',
);
const ROLE = gauge('mha_server_role', 'Always 1, with the role: master, replica or unknown.', 'server', 'role');
const SERVER_UP = gauge('mha_server_up', '1 if the server answered. Absent when no server is read.', 'server');

const READ_ONLY = gauge('mha_server_read_only', '1 if read_only is on.', 'server');
const IO_RUNNING = gauge('mha_replica_io_running', '1 if the IO thread of every channel runs.', 'server');
const SQL_RUNNING = gauge('mha_replica_sql_running', '1 if the SQL thread of every channel runs.', 'server');
const LAG = gauge(
  'mha_replica_lag_seconds',
  'The worst lag, less any deliberate delay. Absent if a channel cannot tell.',
  'server',
);

export const MHA_METRICS: readonly Metric[] = [
  MANAGER_UP,
  STATUS_CODE,
  STATE,
  CONFIG_VALID,
  CONFIG_WARNINGS,
  PROVISIONING,
  ROLE,
  SERVER_UP,
  READ_ONLY,
  IO_RUNNING,
  SQL_RUNNING,
  LAG,
  CLUSTERS,
  DISCOVERY_ERRORS,
  SETTINGS_VALID,
  READING_SECONDS,
];

const STATE_METRICS = MANAGER_STATES.map((state) => [state, { ...STATE, fixed: { state } }] as const);

export function addDiscoverySamples({ discovery, seconds }: Snapshot, sink: SampleSink): void {
  if (!discovery) return;
  sink.add(CLUSTERS, discovery.clusterCount);
  sink.add(DISCOVERY_ERRORS, discovery.skipped.filter(({ isError, isOfSettings }) => isError && !isOfSettings).length);
  sink.add(SETTINGS_VALID, !discovery.skipped.some(({ isOfSettings }) => isOfSettings));
  sink.add(READING_SECONDS, seconds.toFixed(6));
}

export function addClusterSamples({ mha, config, servers, topology }: ClusterSnapshot, sink: SampleSink): void {
  if (!mha) return;
  sink.add(MANAGER_UP, mha.manager.state === 'PING_OK');
  sink.add(STATUS_CODE, mha.manager.code);
  for (const [state, metric] of STATE_METRICS) sink.add(metric, state === mha.manager.state);
  sink.add(CONFIG_VALID, knownValidity(config));
  sink.add(CONFIG_WARNINGS, config.problems.filter(({ severity }) => severity === 'warning').length);
  sink.add(PROVISIONING, mha.provisioning);
  for (const server of servers) {
    const labels = { server: server.id };
    const { role, up, readOnly, ioRunning, sqlRunning, lagSeconds } = summarise(server, topology);
    sink.add(ROLE, 1, { ...labels, role });
    sink.add(SERVER_UP, up, labels);
    sink.add(READ_ONLY, readOnly, labels);
    sink.add(IO_RUNNING, ioRunning, labels);
    sink.add(SQL_RUNNING, sqlRunning, labels);
    sink.add(LAG, lagSeconds, labels);
  }
}
