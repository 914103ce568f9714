import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Worker } from 'node:worker_threads';
import pLimit from 'p-limit';
import { toRows } from '../mysql/dialect/rows.ts';
import { queryReadOnly } from '../mysql/session/read-only-query.ts';
import type { Session } from '../mysql/session/session.ts';
import type { Deadline } from '../support/deadline.ts';
import { messageOf, UsageError } from '../support/errors.ts';
import { packagePath } from '../support/package.ts';
import type { CheckContext, Thresholds } from './api.ts';
import { type Findings, only } from './report.ts';
import type { StateSettings } from './state.ts';

export interface ExtensionJob extends Pick<CheckContext, 'mode' | 'name' | 'name2' | 'server' | 'cluster'> {
  readonly file: string;
  readonly thresholds: Thresholds;
  readonly state: StateSettings;
}

export type ExtensionMessage =
  | { readonly findings: Findings }
  | { readonly id: number; readonly sql: string; readonly values?: (string | number)[] };

const limit = pLimit(8);

/** `my-thing-does` is in thing.mjs, and all of a thing's modes share that module. */
export function findExtension(mode: string, folders: string | undefined): string {
  const thing = /^my-(\w+)(?:-[\w.-]+)?$/.exec(mode)?.[1];
  if (!thing || !folders) throw new UsageError('an extension needs --mode my-THING-DOES and --extensions-dir.');
  const names = [thing, `my-${thing}`].flatMap((base) => ['mjs', 'js', 'cjs'].map((ending) => `${base}.${ending}`));
  const file = folders
    .split(':')
    .flatMap((folder) => names.map((name) => resolve(folder, name)))
    .find((path) => existsSync(path));
  if (!file) throw new UsageError(`${folders} has no ${thing}.mjs for --mode ${mode}.`);
  return file;
}

/** In a thread of its own, which can be ended even in an endless loop, and whose prints cannot spoil our one line. */
export function runExtension(job: ExtensionJob, session: Session, deadline: Deadline): Promise<Findings> {
  return limit(async () => {
    const worker = new Worker(packagePath('dist', 'extension-worker.mjs'), { workerData: job, stdout: true });
    const oneAtATime = pLimit(1);
    worker.stdout.resume();
    const ended = new Promise<Findings>((resolve) => {
      worker.on('error', (error) => resolve(only('unknown', `the extension failed: ${messageOf(error)}`)));
      worker.on('exit', () => resolve(only('unknown', 'the extension ended without a result')));
      worker.on('message', (message: ExtensionMessage) => {
        if ('findings' in message) return resolve(message.findings);
        oneAtATime(() => queryReadOnly(session, message.sql, message.values)).then(
          (table) => worker.postMessage({ id: message.id, rows: toRows(table) }),
          (error) => worker.postMessage({ id: message.id, error: messageOf(error) }),
        );
      });
    });
    const findings = await deadline.race(ended, () => only('unknown', 'the extension timed out'));
    void worker.terminate();
    return findings;
  });
}
