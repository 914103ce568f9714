import { setTimeout as sleep } from 'node:timers/promises';
import { Deadline } from '../support/deadline.ts';
import { messageOf } from '../support/errors.ts';
import type { Member } from './member.ts';
import { EXIT, type Steps } from './steps.ts';

const POLL_MS = 250;

async function makeReadOnly({ id, database }: Member, wantsSuper: boolean, steps: Steps): Promise<string> {
  const before = await database.readOnlyState();
  const hasSuper = before.super_read_only !== undefined;
  if (wantsSuper && !hasSuper) steps.warn(`${id} has no super_read_only, so read_only alone is set.`);
  const variable = wantsSuper && hasSuper ? 'super_read_only' : 'read_only';
  if (before[variable]) return `${variable} was on already`;
  if (before.read_only) steps.onRollback(`switch ${variable} off on ${id}`, () => database.set(variable, false));
  else steps.onRollback(`make ${id} writable`, () => database.set('read_only', false));
  await database.set(variable, true);
  return `${variable} is on`;
}

async function takeVip({ host, vip }: Member, steps: Steps): Promise<string | undefined> {
  if (!vip || !(await vip.isHere())) return 'it was not there';
  steps.onRollback(`put ${vip.name} back on ${host}`, async () => {
    await vip.add();
    await vip.announcer?.announce().catch((error) => steps.warn(`Could not announce it: ${messageOf(error)}`));
  });
  await vip.remove();
  return undefined;
}

async function waitForClients({ database, settings }: Member, signal: AbortSignal): Promise<string> {
  const deadline = Deadline.in(settings.kill_after_timeout * 1000);
  for (;;) {
    const left = await database.countApplicationConnections();
    if (left === 0 || deadline.remainingMs === 0 || signal.aborted) return `${left} left`;
    await sleep(Math.min(POLL_MS, deadline.remainingMs));
  }
}

async function stopWrites(old: Member, next: Member, steps: Steps): Promise<void> {
  const { vip } = next;
  // MHA calls no hook to undo a switch, so what would fail after it has to fail now.
  if (vip) await steps.run(`check that ${next.host} can take ${vip.name}`, () => vip.checkAccess());
  await steps.run(`check that the connections of ${old.id} can be listed`, () => old.database.checkProcessPrivilege());
  await steps.run(`make the new master ${next.id} read-only`, () => makeReadOnly(next, false, steps));
  if (old.vip) await steps.run(`remove ${old.vip.name} from ${old.host}`, () => takeVip(old, steps));
  await steps.run(`make the old master ${old.id} read-only`, () =>
    makeReadOnly(old, old.settings.super_read_only, steps),
  );
  await steps.run(`wait up to ${old.settings.kill_after_timeout} s for applications to leave ${old.id}`, () =>
    waitForClients(old, steps.signal),
  );
  await steps.run(
    `kill the application connections of ${old.id}`,
    async () => `${await old.database.killApplicationConnections()} killed`,
  );
  if (steps.signal.aborted) throw new Error('Stopped by a signal.');
}

/** The first half of an online switch. Unless all of it succeeds, the old master stays as it was. */
export async function demoteLiveMaster(old: Member, next: Member, steps: Steps): Promise<number> {
  try {
    await stopWrites(old, next, steps);
    return EXIT.done;
  } catch (error) {
    steps.note(`Error: ${messageOf(error)}`);
    await steps.rollBack();
    return EXIT.failed;
  }
}
