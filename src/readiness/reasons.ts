export type FindingKind = 'blocker' | 'unknown' | 'risk';

export interface ReasonInfo {
  readonly kind: FindingKind;
  /** For the reference. */
  readonly when: string;
  /** The advice, unless a finding has a more exact one. */
  readonly fix: string;
}

const info =
  (kind: FindingKind) =>
  (when: string, fix: string): ReasonInfo => ({ kind, when, fix });
const blocker = info('blocker');
const unknown = info('unknown');
const risk = info('risk');

/** These names are public: alerts and dashboards match on them. */
export const REASONS = {
  manager_not_watching: blocker(
    'The manager is not in PING_OK, watches another server than the master, or is only masterha_master_monitor.',
    'Start masterha_manager for this config; masterha_check_repl tells why it would not start.',
  ),
  failover_in_progress: blocker(
    'A failover is running. The manager exits after it.',
    'Follow the manager log, then start the manager again.',
  ),
  config_invalid: blocker(
    'MHA reads the config again at failover, and would reject it.',
    'Correct the line that the message names.',
  ),
  config_value_not_numeric: blocker(
    'MHA would compare `candidate_master`, `no_master` or `port` as a number and die, often over an inline comment.',
    'Write the number alone on its line.',
  ),
  failover_error_marker: blocker(
    '`<app>.failover.error` exists.',
    'Find out why the last failover failed, then remove the marker.',
  ),
  failover_too_recent: blocker(
    '`<app>.failover.complete` is younger than `--last_failover_minute`. The finding has `until`.',
    'Remove the marker, or run the manager with --ignore_last_failover.',
  ),
  hook_script_unusable: blocker(
    'The failover, shutdown or secondary check script is missing or not executable, or would fail on its helper config.',
    "Install the script, and make it executable for the manager's user.",
  ),
  host_unresolvable: blocker(
    'A name in the config, or the source of a replica, does not resolve.',
    'Correct the name, DNS or /etc/hosts.',
  ),
  duplicate_server: blocker('Two sections resolve to one address and port.', 'Remove one of the sections.'),
  dead_server: blocker(
    'A server other than the master is dead and lacks `ignore_fail`.',
    'Bring the server back, remove it from the config, or set ignore_fail=1 in its section.',
  ),
  server_refuses_mha: blocker(
    "A replica would refuse MHA's login: wrong account, blocked host, or no free connection. `ignore_fail` does not help.",
    "Let MHA's account log in to this server from the manager's host.",
  ),
  mha_user_lacks_privileges: blocker(
    "MHA's account may not stop and repoint a replica. Seen only when we log in with that account.",
    "Grant MHA's account ALL PRIVILEGES on this server.",
  ),
  server_version_unsupported: blocker(
    'A replica runs MySQL 8.4 or later, which rejects the statements that MHA sends.',
    'Remove the server from the config, or use a build of MHA that speaks REPLICA syntax.',
  ),
  several_masters: blocker(
    'Beside the master, a server replicates from nobody, or is writable and has replicas of its own.',
    'Make it a read-only replica of the master, or remove it from the config.',
  ),
  source_not_in_config: blocker(
    'A replica follows an address that no configured server resolves to.',
    'Add the source to the config, or point the replica at the address that the config uses.',
  ),
  chained_replica: blocker(
    'A replica follows another replica without `multi_tier_slave`.',
    'Point it at the master, or set multi_tier_slave=1.',
  ),
  sql_thread_error: blocker(
    "A replica's SQL thread has stopped with an error. `ignore_fail` does not help.",
    'Mend the error that SHOW SLAVE STATUS shows and START SLAVE, or remove the server from the config.',
  ),
  relay_log_info_missing: blocker(
    '`mysql.slave_relay_log_info` names no relay log.',
    'Set replication up again on this replica.',
  ),
  filter_mismatch: blocker(
    'Replication or binlog filters differ in a way that MHA checks.',
    'Give all servers the same filters, or set check_repl_filter=0.',
  ),
  failover_lock_held: blocker(
    "Another session holds MHA's failover lock on a replica.",
    'Let purge_relay_logs or the other MHA command finish, or end that thread.',
  ),
  no_eligible_replica: blocker(
    'No live replica may be promoted, or not the one that `--new_master_host` names.',
    'Provide a replica with log_bin on, without no_master, of the oldest major version, and caught up.',
  ),

  manager_state_unknown: unknown(
    'Neither the status file nor masterha_check_status gave an answer.',
    "Remove the cause; mostly, let this user read the manager's work directory.",
  ),
  config_unread: unknown(
    'The config, the global file or `init_conf_load_script` could not be read.',
    'Follow the advice in the message.',
  ),
  file_unread: unknown(
    'A marker or hook script could not be examined.',
    'Let this user search the folder that holds it.',
  ),
  server_unread: unknown(
    'A server timed out, refused our own account, or withheld a privilege.',
    'Check the server, and the account that mha-exporter uses.',
  ),
  master_unreachable: unknown(
    "The master does not answer us, or the manager's pings are failing.",
    'Check the master now. If it is dead, a running manager should start a failover within four pings.',
  ),

  writable_replica: risk('A replica has `read_only` off.', 'Run SET GLOBAL read_only = 1 on it.'),
  read_only_master: risk(
    'The master has `read_only` on.',
    'Run SET GLOBAL read_only = 0 on it, unless a switch is under way.',
  ),
  errant_gtids: risk(
    'A replica holds transactions that the master lacks.',
    'Find out what they changed; then rebuild the replica, or record them on the master.',
  ),
  duplicate_server_id: risk('Two servers share a `server_id`.', 'Give each server its own server_id.'),
  io_thread_stopped: risk(
    'A replica receives nothing from its source.',
    'See Last_IO_Error in SHOW SLAVE STATUS, then START SLAVE.',
  ),
  sql_thread_stopped: risk(
    'A SQL thread was stopped without an error. MHA would start it.',
    'Run START SLAVE SQL_THREAD.',
  ),
  replication_lag: risk(
    'A replica is over 30 s behind, beyond any deliberate delay.',
    'Find what holds the replica back; a failover has to wait for it.',
  ),
  delayed_candidate: risk(
    'MHA would promote a deliberately delayed replica, and wait for it.',
    'Set no_master=1 in its section.',
  ),
  semi_sync_fallback: risk(
    'Semi-sync is enabled on the master but has fallen back to asynchronous.',
    'Bring back a replica with semi-sync enabled.',
  ),
  relay_log_purge_on: risk(
    'Without GTID failover, a replica purges relay logs that the others may need.',
    'Set relay_log_purge=0, and run purge_relay_logs from cron.',
  ),
  manager_watches_wrong_server: risk(
    'The manager pings a server that is not the master. This also blocks.',
    'Restart the manager.',
  ),
  replica_not_in_config: risk(
    'A replica is attached to the master but missing from the config.',
    'Add it to the config, or it will stay with the dead master.',
  ),
  ignored_dead_server: risk(
    'A server with `ignore_fail` is dead.',
    'Bring it back. Until then the manager starts only with --ignore_fail_on_start.',
  ),
  filters_differ: risk(
    'Filters differ in a way that MHA does not check at failover.',
    'Give all servers the same filters.',
  ),
  repl_user_missing: risk(
    'The replication account lacks REPLICATION SLAVE on a server that may be promoted.',
    'Create the account there and grant it REPLICATION SLAVE.',
  ),
  repl_password_wrong: risk(
    "`repl_password` is not the replication account's password on a server that may be promoted.",
    'Correct repl_password in the config, and restart the manager.',
  ),
  auxiliary_script_unusable: risk(
    'The report or online change script is missing or not executable.',
    "Install the script, and make it executable for the manager's user.",
  ),
  helper_config_invalid: risk(
    "The failover helpers' config for the cluster has an error, or two files claim its hosts.",
    'Correct the file that the message names.',
  ),
  helper_host_missing: risk(
    "The failover helpers' config lacks one of the cluster's hosts.",
    'Add a section named as the hostname in the MHA config.',
  ),
  failover_left_incomplete: risk(
    'The manager runs with `--skip_change_master` or `--skip_disable_read_only`.',
    'Restart the manager without the flag, unless a script does that step.',
  ),
  needs_patched_mha: risk(
    'The cluster runs MySQL 8.4 or later under a live manager, which cannot be MHA 0.58.',
    'Rehearse a failover: the verdict follows the rules of MHA 0.58.',
  ),
} satisfies Record<string, ReasonInfo>;

export type Reason = keyof typeof REASONS;

export interface Finding {
  readonly reason: Reason;
  /** Null when it concerns the whole cluster. */
  readonly server: string | null;
  readonly message: string;
  readonly fix: string;
  /** When it ends by itself, as an ISO time. */
  readonly until?: string;
}

export function finding(reason: Reason, server: string | null, message: string, more: Partial<Finding> = {}): Finding {
  return { reason, server, message, fix: REASONS[reason].fix, ...more };
}
