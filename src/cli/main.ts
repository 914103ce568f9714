import { CommanderError } from 'commander';
import { messageOf, UsageError } from '../support/errors.ts';
import { stderrLog } from '../support/log.ts';
import { exit, handleSignalsAndClosedPipes } from './lifecycle.ts';
import { createProgram } from './program.ts';

/** One line, without the value of an unknown option: a mistyped --password=… would be a password. */
function usageText(error: Error): string {
  return error.message
    .replace(/^error: /, '')
    .replace(/(unknown option '(?:--[^=']*(?==)|-[^-']))[^\n]*'/, "$1'")
    .replaceAll('\n', ' ');
}

export async function main(args: readonly string[]): Promise<void> {
  handleSignalsAndClosedPipes();
  let exitCode = 0;
  try {
    const program = createProgram((code) => {
      exitCode = code;
    });
    await program.parseAsync([...args], { from: 'user' });
  } catch (error) {
    const hasPrintedHelp = error instanceof CommanderError && /^commander\.(help|version)/.test(error.code);
    const isUsage = error instanceof UsageError || error instanceof CommanderError;
    if (!hasPrintedHelp) stderrLog('mha-exporter: ')(isUsage ? usageText(error) : messageOf(error));
    exitCode = hasPrintedHelp && error.exitCode === 0 ? 0 : isUsage ? 2 : 1;
  }
  await exit(exitCode);
}
