import { readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { codeOf } from '../support/errors.ts';

/** The host's processes, as far as an unprivileged user sees them. Empty where there is no /proc. */
export class ProcessTable {
  constructor(private readonly root: string = '/proc') {}

  pids(): number[] {
    return attempt(() => readdirSync(this.root).map(Number).filter(Number.isInteger)) ?? [];
  }

  argv(pid: number): string[] {
    return attempt(() => readFileSync(`${this.root}/${pid}/cmdline`, 'utf8').split('\0')) ?? [];
  }

  cwd(pid: number): string | undefined {
    return attempt(() => readlinkSync(`${this.root}/${pid}/cwd`));
  }

  uid(pid: number): number | undefined {
    return attempt(() => statSync(`${this.root}/${pid}`).uid);
  }

  parent(pid: number): number | undefined {
    const stat = attempt(() => readFileSync(`${this.root}/${pid}/stat`, 'latin1'));
    return stat ? Number(stat.slice(stat.lastIndexOf(')') + 2).split(' ')[1]) : undefined;
  }

  /** `foreign` is alive too, but under another user: masterha_check_status takes that for dead. */
  liveness(pid: number): 'alive' | 'foreign' | 'dead' {
    try {
      process.kill(pid, 0);
      return 'alive';
    } catch (error) {
      return codeOf(error) === 'EPERM' ? 'foreign' : 'dead';
    }
  }
}

/** A process can end, or be hidden from us, between any two looks at it. */
function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
