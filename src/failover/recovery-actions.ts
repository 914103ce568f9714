// Carries out one safe step of a recovery.
import { randomBytes } from 'node:crypto';
import { chmodSync, chownSync, realpathSync, renameSync, rmSync, type Stats, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Fleet } from '../fleet/fleet.ts';
import { withMhaSession } from '../fleet/recovery.ts';
import { toRows } from '../mysql/connection.ts';
import { errnoOf } from '../mysql/failure.ts';
import { replicaStatement, takesPassword, withPassword } from '../mysql/replication-statements.ts';
import type { Session } from '../mysql/session.ts';
import { toChannel } from '../mysql/sources/replica-status.ts';
import { inClassicWords } from '../mysql/vocabulary.ts';
import { troubleOf } from '../recovery/following.ts';
import type { Action } from '../recovery/step.ts';
import { Deadline } from '../support/deadline.ts';
import { fileErrorText } from '../support/errors.ts';
import { readSmallFile } from '../support/files.ts';
import { LIMITS } from '../support/limits.ts';

const START_MS = 15_000;
const POLL_MS = 100;

async function send(session: Session, statement: string, password: string): Promise<void> {
  try {
    await session.table(withPassword(statement, password));
  } catch (error) {
    if (!takesPassword(statement)) throw error;
    // The server may quote a part of the password, which no search for the whole would find.
    throw new Error(`the source could not be set (error ${errnoOf(error) ?? 'of the connection'})`);
  }
}

/** The next reading tells how it went. */
async function untilSettled(session: Session): Promise<void> {
  for (const deadline = Deadline.in(START_MS); deadline.remainingMs > 0; await sleep(POLL_MS)) {
    const status = await session.table(replicaStatement(session.version, 'SHOW'));
    const [channel] = toRows(status, (column) => inClassicWords(column.toLowerCase())).map(toChannel);
    if (!channel || troubleOf(channel)) return;
    // A source that refuses the position does so only after the IO thread has logged in.
    const { relay_master_log_file: file, slave_io_state: state } = channel.columns;
    if (channel.ioRunning && channel.sqlRunning && file && /to send event|^Queueing/i.test(state ?? '')) return;
  }
}

function writeLike({ mode, uid, gid }: Stats, path: string, content: Buffer): void {
  const temporary = `${path}.${randomBytes(6).toString('hex')}.tmp`;
  try {
    writeFileSync(temporary, content, { flag: 'wx', mode: 0o600, flush: true });
    chownSync(temporary, uid, gid);
    chmodSync(temporary, mode & 0o7777);
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}

/** Gives the path of the copy, whose name discovery takes for a backup. */
function append(file: string, lines: readonly string[]): string {
  const path = realpathSync(file);
  const { bytes, stats } = readSmallFile(path, LIMITS.configFileBytes);
  const copy = `${path}.${new Date().toISOString().replace(/\D/g, '')}.bak`;
  const lineEnd = bytes.includes('\r\n') ? '\r\n' : '\n';
  writeLike(stats, copy, bytes);
  writeLike(stats, path, Buffer.concat([bytes, Buffer.from(['', ...lines, ''].join(lineEnd))]));
  return copy;
}

/** Resolves to what else the user should know. */
export async function carryOut(action: Action, statements: readonly string[], fleet: Fleet): Promise<string> {
  if (action.type === 'sql') {
    await withMhaSession(fleet, action.on, async (session) => {
      for (const statement of statements) await send(session, statement, action.replPassword ?? '');
      if (action.starts) await untilSettled(session);
    });
    return '';
  }
  try {
    if (action.type === 'append') return `The file as it was is ${append(action.file, action.lines)}.`;
    rmSync(action.file, { force: true });
    return '';
  } catch (error) {
    throw new Error(`${action.file} cannot be changed: ${fileErrorText(error)}. Run recover as its owner`);
  }
}
