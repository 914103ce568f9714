import { readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { codeOf } from '../support/errors.ts';

export interface Credentials {
  readonly uid: number;
  readonly groups: readonly number[];
  readonly overridesPermissions: boolean;
}

export interface Mount {
  readonly id: string;
  readonly parent: string;
  readonly point: string;
  readonly isReadOnly: boolean;
  /** For everybody, as after a disk error. */
  readonly isDeviceReadOnly: boolean;
}

const CAP_DAC_OVERRIDE = 0b10;

function parseMount(line: string): Mount {
  const fields = line.split(' ');
  const [id = '', parent = '', , , point = '', options = ''] = fields;
  return {
    id,
    parent,
    point: point.replace(/\\([0-7]{3})/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 8))),
    isReadOnly: /^ro\b/.test(options),
    isDeviceReadOnly: /^ro\b/.test(fields.at(-1) ?? ''),
  };
}

/** The host's processes, as far as an unprivileged user sees them. Empty where there is no /proc. */
export class ProcessTable {
  /** The managers mostly see the same. */
  private lastMounts: { text: string; mounts: readonly Mount[] } | undefined;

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

  environment(pid: number): NodeJS.ProcessEnv | undefined {
    const text = attempt(() => readFileSync(`${this.root}/${pid}/environ`, 'utf8'));
    const variables = [...(text?.matchAll(/([^=\0]+)=([^\0]*)/g) ?? [])];
    return text ? Object.fromEntries(variables.map(([, name, value]) => [name, value])) : undefined;
  }

  searchPath(pid: number): string | undefined {
    const text = attempt(() => readFileSync(`${this.root}/${pid}/environ`, 'utf8'));
    return /(?:^|\0)PATH=([^\0]*)/.exec(text ?? '')?.[1];
  }

  /** Those by which it opens files. */
  credentials(pid: number): Credentials | undefined {
    const status = attempt(() => readFileSync(`${this.root}/${pid}/status`, 'latin1')) ?? '';
    const field = (pattern: RegExp): string[] => pattern.exec(status)?.[1]?.match(/\w+/g) ?? [];
    const uid = field(/\nUid:(.*)/)[3];
    if (uid === undefined) return undefined;
    return {
      uid: Number(uid),
      groups: [field(/\nGid:(.*)/)[3], ...field(/\nGroups:(.*)/)].map(Number),
      overridesPermissions: (Number.parseInt(field(/\nCapEff:(.*)/)[0]?.slice(-1) ?? '0', 16) & CAP_DAC_OVERRIDE) !== 0,
    };
  }

  mounts(pid: number | 'self'): readonly Mount[] | undefined {
    const text = attempt(() => readFileSync(`${this.root}/${pid}/mountinfo`, 'utf8'));
    if (text === undefined) return undefined;
    if (text !== this.lastMounts?.text) this.lastMounts = { text, mounts: text.trimEnd().split('\n').map(parseMount) };
    return this.lastMounts.mounts;
  }

  /** A prefix under which paths mean what they mean to that process, if we may go there. */
  rootOf(pid: number): string | undefined {
    const root = `${this.root}/${pid}/root`;
    return attempt(() => statSync(root)) && root;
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
export function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
