import { join } from 'node:path';
import { loadBundle } from '../support/bundle.ts';

/** Node's exit code for a program that waits for something that can no longer happen. */
const UNSETTLED = 13;

/** Starts the program that the build has put into `folder`. */
export function launch(folder: string, args: readonly string[]): void {
  // The cache holds the bytecode of every command, which a process that stays would pay for in memory.
  const usesCache = args[0] !== 'serve' && !args.includes('--execd');
  const { main } = loadBundle<typeof import('./main.ts')>(join(folder, 'program.js'), { usesCache });
  process.once('beforeExit', () => process.exit(UNSETTLED));
  void main(args);
}
