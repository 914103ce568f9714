// `recover --apply`: one step at a time, each from a new reading, so that it can be stopped anywhere.
import { createHash } from 'node:crypto';
import { realpathSync } from 'node:fs';
import { createServer } from 'node:net';
import type { Fleet } from '../fleet/fleet.ts';
import type { Recovery } from '../fleet/recovery.ts';
import { firstNeeded } from '../recovery/plan.ts';
import type { Step } from '../recovery/step.ts';
import { codeOf, messageOf } from '../support/errors.ts';
import { carryOut } from './recovery-actions.ts';

export interface Applied {
  readonly done: readonly Step[];
  /** What is left. */
  readonly recovery: Recovery;
  /** Null if no more than the start of the manager is left. */
  readonly stopped: string | null;
}

export interface ApplyContext {
  readonly fleet: Fleet;
  read(): Promise<Recovery>;
  onDone(step: Step, note: string): Promise<void>;
}

/** An abstract socket, which the kernel frees however we end. Null if another process has it. */
function takeLock(configFile: string): Promise<(() => void) | null> {
  const name = createHash('sha256').update(realpathSync(configFile)).digest('hex').slice(0, 32);
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy());
    server.once('error', (error) => (codeOf(error) === 'EADDRINUSE' ? resolve(null) : reject(error)));
    server.listen(`\0mha-exporter-recover-${name}`, () => resolve(() => server.close()));
  });
}

async function applySteps(agreed: Recovery, { fleet, read, onDone }: ApplyContext): Promise<Applied> {
  const done: Step[] = [];
  let { master } = agreed;
  for (;;) {
    const recovery = await read();
    const stop = (stopped: string | null): Applied => ({ done, recovery, stopped });
    const step = firstNeeded(recovery);
    if (recovery.busy) return stop(`Nothing is changed while ${recovery.busy}.`);
    if (!step || step.kind === 'start_manager') return stop(null);
    if (!step.action) return stop(`This needs a person: ${step.title}.`);
    master ??= recovery.master;
    if (recovery.master !== master) return stop('The master has changed since the steps were shown.');
    if (done.some(({ kind, server }) => kind === step.kind && server === step.server))
      return stop(`This was done, and did not last: ${step.title}.`);
    try {
      const note = await carryOut(step.action, step.statements ?? [], fleet, recovery.secrets);
      done.push(step);
      await onDone(step, note);
    } catch (error) {
      return stop(`This failed: ${step.title}: ${messageOf(error)}.`);
    }
  }
}

export async function applyRecovery(agreed: Recovery, context: ApplyContext): Promise<Applied> {
  const release = await takeLock(agreed.configFile);
  if (!release) return { done: [], recovery: agreed, stopped: 'Another recover --apply is working on this cluster.' };
  try {
    return await applySteps(agreed, context);
  } finally {
    release();
  }
}
