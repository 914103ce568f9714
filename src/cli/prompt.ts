import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';

/** Reads a line from stdin. At its end, or on Ctrl-C, the answer is empty. */
export function ask(question: string, { isSecret = false } = {}): Promise<string> {
  const output = isSecret ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const lines = createInterface({ input: process.stdin, output, terminal: process.stdin.isTTY });
  if (isSecret) process.stderr.write(question);
  return new Promise((resolve) => {
    lines.once('close', () => resolve(''));
    lines.question(question, (answer) => {
      if (isSecret) process.stderr.write('\n');
      resolve(answer);
      lines.close();
    });
  });
}
