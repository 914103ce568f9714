/** A fault with its replicas, and the reason of the finding whose fix has to mend it. */
export type Trial = readonly [fault: string, reason: string, options?: TrialOptions];

export interface TrialOptions {
  /** Reasons that the fault has too, and that this fix is not meant to end. */
  readonly leaves?: readonly string[];
  /** The statements are run as slowly as a person pastes them. */
  readonly isSlow?: boolean;
}

/** One cluster, in the words of a scenario, that goes through its trials in turn and then fails over. */
export interface FixCase {
  readonly cluster: string;
  readonly trials: readonly Trial[];
}

const REPL_ACCOUNT: readonly Trial[] = [
  ['repl-missing@db2', 'repl_user_missing'],
  ['repl-without-privilege@db2', 'repl_user_missing'],
  ['repl-locked@db2', 'repl_user_unusable'],
  ['repl-expired@db2', 'repl_user_unusable'],
  ['repl-other-password@db2', 'repl_password_wrong'],
  ['repl-other-host@db3', 'repl_user_missing'],
  ['repl-shadowed@db3', 'repl_user_missing'],
];

const MHA_ACCOUNT: readonly Trial[] = [
  ['mha-other-password@db3', 'server_refuses_mha'],
  ['mha-missing@db2', 'server_refuses_mha'],
  ['mha-locked@db3', 'dead_server'],
  ['mha-without-reload@db2', 'mha_user_limited'],
  ['mha-only-reads@db3', 'mha_user_lacks_privileges'],
];

const THREADS: readonly Trial[] = [
  ['io-stopped@db2', 'io_thread_stopped'],
  ['sql-stopped@db3', 'sql_thread_stopped'],
  ['until@db2', 'replica_will_stop'],
  ['writable@db3', 'writable_replica'],
  ['master-read-only', 'read_only_master'],
  ['read-only-transactions@db2', 'server_refuses_clients'],
];

const POSITIONS: readonly Trial[] = [
  ['relay-log-purge@db2', 'relay_log_purge_on'],
  ['ignores-server-id@db3,db2', 'source_ignored'],
  ['mha-without-insert@db2', 'mha_user_limited'],
];

const SEMI_SYNC: readonly Trial[] = [
  ['semi-sync-unanswered@db2', 'semi_sync_stall'],
  ['semi-sync-holds-commit@db3', 'replica_locked'],
  ['none', 'asynchronous_replication'],
  ['semi-sync-not-restarted', 'asynchronous_replication'],
  ['semi-sync-fallen-back', 'semi_sync_fallback'],
  ['semi-sync-impatient', 'semi_sync_gives_up'],
];

export const FIX_TABLE: readonly FixCase[] = [
  {
    cluster: 'mysql-gtid super-read-only',
    trials: [...REPL_ACCOUNT, ['repl-locked-beside-event@db2', 'repl_user_unusable', { isSlow: true }]],
  },
  {
    cluster: 'mysql-gtid super-read-only ignore-fail@db2',
    trials: [
      ...MHA_ACCOUNT,
      ['mha-locked@db2', 'ignored_dead_server'],
      ['mha-expired@db3', 'dead_server'],
      ['mha-without-select@db3', 'mha_user_lacks_privileges'],
    ],
  },
  {
    cluster: 'mysql-gtid super-read-only load',
    trials: [
      ...THREADS,
      ['offline-mode@db2', 'server_refuses_clients'],
      ['gtid-permissive@db3', 'gtid_mode_mixed'],
      ['source-by-other-address@db3', 'source_not_in_config'],
      ['named-channel@db3', 'named_channel'],
      ['repl-sha2@db2', 'repl_tls_mismatch'],
      ['repl-needs-tls@db3', 'repl_tls_mismatch'],
      ['same-server-id@db3,db2', 'duplicate_server_id'],
    ],
  },
  {
    cluster: 'mysql-positions super-read-only load torn host-gone',
    trials: [...POSITIONS, ['none', 'thread_states_unknown_to_mha']],
  },
  {
    cluster: 'mysql-gtid super-read-only failover-hook report-hook',
    trials: [
      ['own-hook-not-executable@db3', 'hook_script_may_fail'],
      ['error-marker', 'failover_error_marker'],
      ['failover-an-hour-ago', 'failover_too_recent'],
      ['config-comment-after-value@db2', 'config_value_not_numeric'],
      ['config-comment-after-interval', 'config_invalid'],
      ['config-wrong-repl-user', 'repl_user_missing'],
      ['hook-not-executable', 'hook_script_unusable'],
      ['report-script-not-executable', 'auxiliary_script_unusable'],
      ['manager-stopped', 'manager_not_watching'],
      ['chain@db3,db2', 'chained_replica'],
    ],
  },
  {
    cluster: 'mysql-gtid super-read-only replicas=3',
    trials: [
      ['logs-statements@db3', 'binlog_format_mismatch'],
      ['repl-one-connection@db2', 'repl_user_unusable'],
      ['filters-scratch@db4', 'filtered_candidate', { leaves: ['filters_differ'] }],
      ['delayed-briefly@db2', 'delayed_candidate', { leaves: ['delayed_replica'] }],
    ],
  },
  { cluster: 'mysql-gtid mysql9 super-read-only tail host-gone', trials: SEMI_SYNC },
  {
    cluster: 'mysql-gtid mysql9 super-read-only',
    trials: [
      ...REPL_ACCOUNT.slice(0, 1),
      ...MHA_ACCOUNT.slice(1, 3),
      ...THREADS.slice(0, 2),
      ['named-channel@db3', 'named_channel'],
    ],
  },
  {
    cluster: 'mariadb',
    trials: [
      ...REPL_ACCOUNT,
      ...MHA_ACCOUNT,
      ['mha-expired@db3', 'server_refuses_mha'],
      ['switched-under-manager@db2', 'manager_watches_wrong_server'],
    ],
  },
  {
    cluster: 'mariadb parallel-threads load torn host-gone',
    trials: [
      ['none', 'thread_states_unknown_to_mha'],
      ...THREADS,
      ...POSITIONS,
      ['mha-one-connection@db3', 'mha_user_limited'],
    ],
  },
  {
    cluster: 'mariadb skip-disable-read-only tail host-gone',
    trials: [['none', 'failover_left_incomplete'], ...SEMI_SYNC, ['preflight-damaged', 'preflight_outdated']],
  },
];
