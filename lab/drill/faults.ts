import type { Changes } from './change.ts';
import { ACCOUNT_FAULTS } from './faults/accounts.ts';
import { CONFIG_FAULTS } from './faults/config.ts';
import { GTID_FAULTS } from './faults/gtid.ts';
import { HOOK_FAULTS } from './faults/hooks.ts';
import { LOCK_FAULTS } from './faults/locks.ts';
import { REPLICATION_FAULTS } from './faults/replication.ts';
import { TOPOLOGY_FAULTS } from './faults/topology.ts';
import { WORKDIR_FAULTS } from './faults/workdir.ts';

/** The draw picks a kind first, so that a kind with many variants does not crowd out the others. */
export const FAULT_KINDS: readonly Changes[] = [
  TOPOLOGY_FAULTS,
  GTID_FAULTS,
  REPLICATION_FAULTS,
  ACCOUNT_FAULTS,
  LOCK_FAULTS,
  CONFIG_FAULTS,
  HOOK_FAULTS,
  WORKDIR_FAULTS,
];

/** In the order in which they are applied: those that need a sound cluster come first. */
export const FAULTS: Changes = Object.assign({}, ...FAULT_KINDS);
