import { setTimeout as sleep } from 'node:timers/promises';
import type { HelperConfig } from '../mha/helper/config.ts';
import { Deadline } from '../support/deadline.ts';
import { messageOf } from '../support/errors.ts';
import { readOnlyVariable } from './database.ts';
import type { Member } from './member.ts';
import { otherVipHolders } from './other-hosts.ts';
import { EXIT, type Steps } from './steps.ts';

const POLL_MS = 250;

async function makeReadOnly({ id, database }: Member, wantsSuper: boolean, steps: Steps): Promise<string> {
  const before = await database.readOnlyState();
  const variable = readOnlyVariable(before, wantsSuper);
  if (wantsSuper && variable === 'read_only') steps.warn(`${id} has no super_read_only, so read_only alone is set.`);
  if (before[variable]) return `${variable} was on already`;
  if (before.read_only) steps.onRollback(`switch ${variable} off on ${id}`, () => database.turnOff(variable));
  else steps.onRollback(`make ${id} writable`, () => database.turnOff('read_only'));
  await database.turnOn(variable);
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

export interface Switch {
  readonly old: Member;
  readonly next: Member;
  readonly config: HelperConfig;
}

async function stopWrites({ old, next, config }: Switch, steps: Steps): Promise<void> {
  // A step that has begun runs to its end or its time limit: cut short, its effect would be unknown.
  const step = async (what: string, work: () => Promise<unknown>): Promise<void> => {
    await steps.run(what, work);
    if (steps.signal.aborted) throw new Error('Stopped by a signal.');
  };
  const { vip } = next;
  // MHA calls no hook to undo a switch, so what would fail after it has to fail now.
  if (old.vip && !vip) throw new Error(`vip_type is none for ${next.host}, so the VIP would be lost. Set it there.`);
  if (vip) {
    await step(`check that ${next.host} can take ${vip.name}`, async () => {
      await vip.checkAccess();
      const holders = await otherVipHolders([old, next], config, steps);
      if (holders) throw new Error(`it is on ${holders}. Remove it there.`);
    });
  }
  await step(`check that the connections of ${old.id} can be listed`, () => old.database.checkProcessPrivilege());
  await step(`make the new master ${next.id} read-only`, () => makeReadOnly(next, false, steps));
  if (old.vip) await step(`remove ${old.vip.name} from ${old.host}`, () => takeVip(old, steps));
  await step(`make the old master ${old.id} read-only`, () => makeReadOnly(old, old.settings.super_read_only, steps));
  await step(`wait up to ${old.settings.kill_after_timeout} s for applications to leave ${old.id}`, () =>
    waitForClients(old, steps.signal),
  );
  await step(
    `kill the application connections of ${old.id}`,
    async () => `${await old.database.killApplicationConnections()} killed`,
  );
}

/** The first half of an online switch. Unless all of it succeeds, the old master stays as it was. */
export async function demoteLiveMaster(request: Switch, steps: Steps): Promise<number> {
  try {
    await stopWrites(request, steps);
    return EXIT.done;
  } catch (error) {
    steps.note(`Error: ${messageOf(error)}`);
    await steps.rollBack();
    return EXIT.failed;
  }
}
