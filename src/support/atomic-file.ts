import { randomBytes } from 'node:crypto';
import { chmodSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

/** A reader sees the old content or the new, and never a part. */
export function writeFileAtomically(path: string, content: string, { isPublic = false } = {}): void {
  mkdirSync(dirname(path), { recursive: true, mode: isPublic ? 0o755 : 0o700 });
  const temporary = `${path}.${randomBytes(6).toString('hex')}.tmp`;
  try {
    writeFileSync(temporary, content, { flag: 'wx', mode: isPublic ? 0o644 : 0o600, flush: true });
    // Whatever the umask.
    if (isPublic) chmodSync(temporary, 0o644);
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}
