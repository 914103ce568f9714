import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';

const LOOK_EVERY_MS = 400;
/** Work that shows no sign for a while may just be short of CPU, so it must also have had this part of the time. */
const CPU_PART = 0.3;

/** How much of a core a process that wants one gets right now. */
function cpuShare(): number {
  const runnable = Number(/ (\d+)\//.exec(readFileSync('/proc/loadavg', 'utf8'))?.[1]);
  return Math.min(1, availableParallelism() / runnable);
}

export interface Watch {
  readonly isDone: () => boolean | Promise<boolean>;
  /** Signs of life. Only one that was never seen before is progress, so going in circles is none. */
  readonly signs: () => Promise<readonly string[]>;
  readonly quietSeconds: number;
}

/** True once it is done; false once it has stopped making progress. */
export async function waitWhileProgressing({ isDone, signs, quietSeconds }: Watch): Promise<boolean> {
  const seen = new Set<string>();
  let [quiet, quietCpu, before] = [0, 0, performance.now()];
  while (!(await isDone())) {
    if (quiet >= quietSeconds && quietCpu >= quietSeconds * CPU_PART) return false;
    await sleep(LOOK_EVERY_MS);
    const known = seen.size;
    for (const sign of await signs()) seen.add(sign);
    const seconds = (performance.now() - before) / 1000;
    before = performance.now();
    [quiet, quietCpu] = seen.size > known ? [0, 0] : [quiet + seconds, quietCpu + seconds * cpuShare()];
  }
  return true;
}
