import { binlogPosition } from '../mysql/collectors/coded/binlog.ts';
import { globalStatus } from '../mysql/collectors/coded/global-status.ts';
import { globalVariables } from '../mysql/collectors/coded/global-variables.ts';
import { innodb, innodbReport } from '../mysql/collectors/coded/innodb.ts';
import { replicaStatus } from '../mysql/collectors/coded/replica-status.ts';
import { threadsWithQueries } from '../mysql/collectors/coded/threads.ts';
import type { ReadContext, ServerRead } from '../mysql/collectors/collector.ts';
import { toRows } from '../mysql/dialect/rows.ts';
import { innodbCounters } from '../mysql/reads/innodb-counters.ts';
import { lockWaits } from '../mysql/reads/lock-waits.ts';
import { metadataLockWaits } from '../mysql/reads/metadata-lock-waits.ts';
import { workerErrors } from '../mysql/reads/worker-errors.ts';
import { queryReadOnly } from '../mysql/session/read-only-query.ts';
import { isFatal } from '../mysql/wire/failure.ts';
import { messageOf } from '../support/errors.ts';

const ownThread: ServerRead<number> = { read: async ({ session }) => session.connection.threadId };

export function sqlPart(sql: string): ServerRead<ReturnType<typeof toRows>> {
  return { read: async ({ session }) => toRows(await queryReadOnly(session, sql)) };
}

/** What tables are made from. */
export const PARTS = {
  status: globalStatus,
  variables: globalVariables,
  innodb: innodbReport,
  innodbFigures: innodb,
  threads: threadsWithQueries,
  channels: replicaStatus,
  position: binlogPosition,
  innodbCounters,
  lockWaits,
  metadataLockWaits,
  workerErrors,
  version: { read: async ({ session }: ReadContext) => session.version },
  ownThread,
  openTables: { read: ({ session }: ReadContext) => session.rows('SHOW OPEN TABLES') },
};

/** One server at one moment. */
export class Sample {
  readonly errors = new Set<string>();

  constructor(
    private readonly data: Map<ServerRead<unknown>, unknown> = new Map(),
    readonly at: number = Date.now(),
    /** Its time is then the report's own, in the server's zone. */
    readonly isFromFile = false,
  ) {}

  static async read(parts: readonly ServerRead<unknown>[], context: ReadContext): Promise<Sample> {
    const sample = new Sample();
    for (const part of parts) {
      try {
        sample.data.set(part, await context.read(part));
      } catch (error) {
        if (isFatal(error)) throw error;
        sample.errors.add(messageOf(error));
      }
    }
    return sample;
  }

  static failed(error: string): Sample {
    const sample = new Sample();
    sample.errors.add(error);
    return sample;
  }

  get<T>(part: ServerRead<T>): T | undefined {
    return this.data.get(part) as T | undefined;
  }
}
