import { createDecipheriv } from 'node:crypto';
import { statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { decodeText } from '../../support/encoding.ts';
import { fileErrorText, UsageError } from '../../support/errors.ts';
import { readSmallFile } from '../../support/files.ts';
import { LIMITS } from '../../support/limits.ts';
import { type Options, parseOptions } from './option-syntax.ts';

const [KEY_AT, LINES_AT] = [4, 24];
const OPEN_TO_OTHERS = 0o077;

export const loginFilePath = (): string => process.env.MYSQL_TEST_LOGIN_FILE || join(homedir(), '.mylogin.cnf');

/** The file holds its own key, and then each line with its length, under AES. */
export function decodeLoginFile(bytes: Buffer): string {
  const key = Buffer.alloc(16);
  bytes.subarray(KEY_AT, LINES_AT).forEach((byte, index) => {
    key[index % key.length] = key.readUInt8(index % key.length) ^ byte;
  });
  const lines: Buffer[] = [];
  try {
    for (let at = LINES_AT; at < bytes.length; ) {
      const end = at + 4 + bytes.readUInt32LE(at);
      const cipher = createDecipheriv('aes-128-ecb', key, null);
      lines.push(cipher.update(bytes.subarray(at + 4, end)), cipher.final());
      at = end;
    }
  } catch {
    throw new Error('it is damaged, or mysql_config_editor did not write it');
  }
  return decodeText(Buffer.concat(lines));
}

/** Like the mysql client, passes over a file that it cannot use, unless a login path was asked for. */
export function readLoginFile(groups: readonly string[], isAskedFor: boolean): Options {
  try {
    const path = loginFilePath();
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return new Map();
    if (stats.mode & OPEN_TO_OTHERS) throw new Error('other users have access to it');
    return parseOptions(path, decodeLoginFile(readSmallFile(path, LIMITS.configFileBytes).bytes), groups);
  } catch (error) {
    if (!isAskedFor) return new Map();
    const fix = 'Write it with mysql_config_editor, and keep its mode at 600.';
    throw new UsageError(`${loginFilePath()}: the login file cannot be used: ${fileErrorText(error)}. ${fix}`);
  }
}
