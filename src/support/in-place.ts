// Changes to a file that is the user's. A new file renamed over it would lose its ACL, its extended attributes, its
// SELinux label and its hard links, none of which Node can copy, and would take the folder's default ACL instead.
import { closeSync, constants, fstatSync, fsyncSync, ftruncateSync, openSync, readFileSync, writeSync } from 'node:fs';

function withFile(path: string, flags: number, work: (descriptor: number) => void): void {
  const descriptor = openSync(path, flags | constants.O_NONBLOCK);
  try {
    if (!fstatSync(descriptor).isFile()) throw new Error('it is not a regular file');
    work(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** One write, so that a process that is killed leaves all of it or none. */
function writeOnce(descriptor: number, bytes: Buffer, position: number | null, undo: () => void): void {
  try {
    const written = writeSync(descriptor, bytes, 0, bytes.length, position);
    if (written < bytes.length) throw new Error(`there was room for only ${written} of ${bytes.length} bytes`);
    fsyncSync(descriptor);
  } catch (error) {
    undo();
    throw error;
  }
}

export function appendInPlace(path: string, bytes: Buffer): void {
  withFile(path, constants.O_WRONLY | constants.O_APPEND, (descriptor) => {
    const { size } = fstatSync(descriptor);
    writeOnce(descriptor, bytes, null, () => ftruncateSync(descriptor, size));
  });
}

/** For a format that allows white space at its end, which covers the rest of the old text until that is cut off. */
export function overwriteInPlace(path: string, text: string): void {
  withFile(path, constants.O_RDWR, (descriptor) => {
    const before = readFileSync(descriptor);
    const bytes = Buffer.from(text);
    const padding = Buffer.alloc(Math.max(0, before.length - bytes.length), ' ');
    writeOnce(descriptor, Buffer.concat([bytes, padding]), 0, () => {
      ftruncateSync(descriptor, before.length);
      writeSync(descriptor, before, 0, before.length, 0);
    });
    if (padding.length > 0) ftruncateSync(descriptor, bytes.length);
  });
}
