import { toSource } from '../collectors/defined-source.ts';
import { DEFINITIONS } from '../collectors/index.ts';
import { siteQueries } from '../site-queries/queries-source.ts';
import type { Source } from '../source.ts';
import { accounts } from './accounts.ts';
import { binlog } from './binlog.ts';
import { failoverFacts } from './failover-facts.ts';
import { globalStatus } from './global-status.ts';
import { globalVariables } from './global-variables.ts';
import { heartbeat } from './heartbeat.ts';
import { innodb } from './innodb.ts';
import { processlist } from './processlist.ts';
import { replicaStatus } from './replica-status.ts';

const DEFINED = DEFINITIONS.map((definition) => toSource(definition));

/** In the order of reading: those that can block on a busy server come last. */
export const SOURCES: readonly Source<unknown>[] = [
  globalVariables,
  globalStatus,
  replicaStatus,
  failoverFacts,
  binlog,
  processlist,
  ...DEFINED.filter(({ isDefault }) => isDefault),
  innodb,
  heartbeat,
  accounts,
  ...DEFINED.filter(({ isDefault }) => !isDefault),
  siteQueries,
];
