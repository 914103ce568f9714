import type { CollectorDefinition } from '../definition.ts';
import { innodbCmp, innodbCmpMem, innodbMetrics, innodbTablespaces } from './innodb.ts';
import { eventsWaits, fileEvents, fileInstances, memoryEvents } from './instruments.ts';
import { applierByWorker, groupMemberStats, groupMembers, slaveHosts } from './replication.ts';
import { eventsStatements, eventsStatementsSum } from './statements.ts';
import { indexIoWaits, tableIoWaits, tableLocks } from './table-waits.ts';
import { autoIncrement, tables } from './tables.ts';
import { mysqlUser, userSummary } from './users.ts';
import { clientStats, queryResponseTime, schemaStats, tableStats, userStats } from './userstat.ts';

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
