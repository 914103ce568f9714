// Puts a section at the end of an MHA config, which keeps its access rights, its code page and its line ends.
import { accessSync, constants, lchownSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { decodeMarked } from '../support/encoding.ts';
import { codeOf, fileErrorText } from '../support/errors.ts';
import { type FileContent, readSmallFile } from '../support/files.ts';
import { appendInPlace } from '../support/in-place.ts';
import { LIMITS } from '../support/limits.ts';

/**
 * Only the owner may read the copy. Where a file has an ACL, its mode shows the ACL's mask in place of the group's
 * rights, so the same mode on a copy could let the group in. 0600 also voids what a folder's default ACL grants.
 */
function writeCopy(path: string, { bytes, stats }: FileContent): string {
  // Discovery takes this name for a backup.
  const copy = `${path}.${new Date().toISOString().replace(/\D/g, '')}.bak`;
  try {
    writeFileSync(copy, bytes, { flag: 'wx', mode: 0o600, flush: true });
    if (process.geteuid?.() === 0) lchownSync(copy, stats.uid, stats.gid);
    return copy;
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') rmSync(copy, { force: true });
    throw new Error(`its copy ${copy} cannot be written: ${fileErrorText(error)}`);
  }
}

/** Gives the path of a copy of the file as it was. */
export function appendSection(file: string, lines: readonly Buffer[]): string {
  const path = realpathSync(file);
  accessSync(path, constants.W_OK);
  const content = readSmallFile(path, LIMITS.configFileBytes);
  if (decodeMarked(content.bytes)?.encoding === 'UTF-16')
    throw new Error('it is saved as UTF-16, which MHA cannot read, and has to be saved as UTF-8 first');
  const lineEnd = Buffer.from(/\r{0,2}\n|\r/.exec(content.bytes.toString('latin1'))?.[0] ?? '\n');
  const copy = writeCopy(path, content);
  appendInPlace(path, Buffer.concat([lineEnd, ...lines.flatMap((line) => [line, lineEnd])]));
  return copy;
}
