import { accounts } from './coded/accounts.ts';
import { binlog } from './coded/binlog.ts';
import { globalStatus } from './coded/global-status.ts';
import { globalVariables } from './coded/global-variables.ts';
import { heartbeat } from './coded/heartbeat.ts';
import { innodb } from './coded/innodb.ts';
import { processlist } from './coded/processlist.ts';
import { replicaStatus } from './coded/replica-status.ts';
import type { Collector } from './collector.ts';
import { DEFINITIONS } from './declared/builtin/index.ts';
import { toCollector } from './declared/to-collector.ts';
import { siteQueries } from './site/site-queries.ts';
import { failoverFacts } from './verdict/failover-facts.ts';

const DEFINED = DEFINITIONS.map((definition) => toCollector(definition));

/** In the order of reading: those that can block on a busy server come last. */
export const SERVER_COLLECTORS: readonly Collector<unknown>[] = [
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
