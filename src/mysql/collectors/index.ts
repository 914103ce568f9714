import { innodbCmp, innodbCmpMem, innodbMetrics, innodbTablespaces } from './builtin/innodb.ts';
import { eventsWaits, fileEvents, fileInstances, memoryEvents } from './builtin/instruments.ts';
import { applierByWorker, groupMemberStats, groupMembers, slaveHosts } from './builtin/replication.ts';
import { eventsStatements, eventsStatementsSum } from './builtin/statements.ts';
import { indexIoWaits, tableIoWaits, tableLocks } from './builtin/table-waits.ts';
import { autoIncrement, tables } from './builtin/tables.ts';
import { mysqlUser, userSummary } from './builtin/users.ts';
import { clientStats, queryResponseTime, schemaStats, tableStats, userStats } from './builtin/userstat.ts';
import type { CollectorDefinition } from './definition.ts';

/** The costly ones that alerts rest on come before the other costly ones. */
export const DEFINITIONS: readonly CollectorDefinition[] = [
  innodbCmp,
  innodbCmpMem,
  queryResponseTime,
  innodbMetrics,
  slaveHosts,
  applierByWorker,
  groupMembers,
  groupMemberStats,
  fileEvents,
  autoIncrement,
  tables,
  innodbTablespaces,
  eventsStatements,
  eventsStatementsSum,
  eventsWaits,
  memoryEvents,
  fileInstances,
  tableIoWaits,
  indexIoWaits,
  tableLocks,
  userStats,
  clientStats,
  tableStats,
  schemaStats,
  mysqlUser,
  userSummary,
];
