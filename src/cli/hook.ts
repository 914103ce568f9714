import type { HookArguments } from '../failover/hook-arguments.ts';
import { failoverHook, type HookCall, onlineChangeHook, reportHook } from '../failover/hooks.ts';
import { EXIT, Steps } from '../failover/steps.ts';
import { messageOf } from '../support/errors.ts';
import { printable } from '../support/text.ts';
import { deferSignals, print } from './lifecycle.ts';

type HookFlags = HookArguments & { readonly helperConfigDir: string; readonly dryRun?: boolean };
type Runner = (flags: HookFlags) => Promise<number>;

function runner(name: string, hook: (call: HookCall) => Promise<number>, failureCode: number): Runner {
  return async (flags) => {
    // This overwrites the arguments that `ps` shows, among which MHA has put the passwords.
    process.title = `mha-exporter hook ${name}`;
    const isDryRun = flags.dryRun === true;
    const dryLines: string[] = [];

    const log = (message: string): void => {
      const line = `${printable(message)}\n`;
      if (isDryRun) dryLines.push(line);
      else process.stderr.write(`${new Date().toISOString()} [mha-exporter] ${line}`);
    };
    const steps = new Steps({ log, isDryRun, signal: deferSignals() });
    try {
      return await hook({ args: flags, configDir: flags.test_config_path ?? flags.helperConfigDir, steps });
    } catch (error) {
      log(`Error: ${messageOf(error)}`);
      return failureCode;
    } finally {
      if (isDryRun) await print(dryLines.join(''));
    }
  };
}

export const runners = {
  failover: runner('failover', failoverHook, EXIT.failed),
  onlineChange: runner('online-change', onlineChangeHook, EXIT.failed),
  report: runner('report', reportHook, EXIT.goOnWithout),
};
