// Carries out one safe step of a recovery.
import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Fleet } from '../fleet/fleet.ts';
import { type Recovery, withMhaSession } from '../fleet/recovery.ts';
import { toChannel } from '../mysql/collectors/coded/replica-status.ts';
import { replicaStatement, takesPassword, withPassword } from '../mysql/dialect/replication-statements.ts';
import { toRows } from '../mysql/dialect/rows.ts';
import { inClassicWords } from '../mysql/dialect/vocabulary.ts';
import { fileEnds, type LogPoint } from '../mysql/reads/binlog-events.ts';
import type { Session } from '../mysql/session/session.ts';
import { errnoOf } from '../mysql/wire/failure.ts';
import { troubleOf } from '../recovery/restart.ts';
import type { Action } from '../recovery/step.ts';
import { Deadline } from '../support/deadline.ts';
import { fileErrorText, messageOf } from '../support/errors.ts';
import { redact } from '../support/text.ts';
import { appendSection } from './append-section.ts';
import { type ReadOnlyOptions, turnReadOnlyOn, turnsReadOnlyOn } from './read-only.ts';

type Secrets = Recovery['secrets'];

const START_MS = 15_000;
const POLL_MS = 100;
/** Outlasts a commit that waits for a semi-sync acknowledgement for the default 10 s. */
const READ_ONLY_MS = 20_000;

async function send(session: Session, statement: string, password: string, secrets: Secrets): Promise<void> {
  try {
    await session.table(withPassword(statement, password));
  } catch (error) {
    if (!takesPassword(statement)) throw new Error(redact(messageOf(error), secrets));
    // The server may quote a part of the password, which no search for the whole would find.
    throw new Error(`the source could not be set (error ${errnoOf(error) ?? 'of the connection'})`);
  }
}

/** A super user or an event can write until the step's own statements have shut it out. */
async function requireUnchanged(session: Session, judgedAt: LogPoint): Promise<void> {
  const end = (await fileEnds(session)).at(-1);
  if (end?.file !== judgedAt.file || end.position !== judgedAt.position)
    throw new Error('its binary log has grown since it was checked, so run recover again');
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

/** Resolves to what else the user should know. */
export async function carryOut(
  action: Action,
  statements: readonly string[],
  fleet: Fleet,
  secrets: Secrets,
): Promise<string> {
  if (action.type === 'sql') {
    const connect: ReadOnlyOptions['connect'] = (work) => withMhaSession(fleet, action.on, work);
    await connect(async (session) => {
      for (const statement of statements) {
        if (action.judgedAt && takesPassword(statement)) await requireUnchanged(session, action.judgedAt);
        if (turnsReadOnlyOn(statement)) await turnReadOnlyOn(session, statement, { connect, patienceMs: READ_ONLY_MS });
        else await send(session, statement, action.replPassword ?? '', secrets);
      }
      if (action.starts) await untilSettled(session);
    });
    return '';
  }
  try {
    if (action.type === 'append') return `The file as it was is ${appendSection(action.file, action.lines)}.`;
    rmSync(action.file, { force: true });
    return '';
  } catch (error) {
    const cause = fileErrorText(error);
    const advice = cause.endsWith('permission denied')
      ? '. Run recover as a user who may write to it and to its folder'
      : '';
    throw new Error(`${action.file} cannot be changed: ${cause}${advice}`);
  }
}
