import { fatalError, firstError, type HelperConfig, settingsOf } from '../mha/helper/config.ts';
import { findHelperConfig, readHelperFolder } from '../mha/helper/folder.ts';
import { DEFAULT_SETTINGS } from '../mha/helper/keys.ts';
import { UsageError } from '../support/errors.ts';
import { demoteLiveMaster, type Switch } from './demote.ts';
import { fenceDeadMaster } from './fence.ts';
import { type HookArguments, masterOf, required } from './hook-arguments.ts';
import { memberOf } from './member.ts';
import { Promotion } from './promote.ts';
import { sendReport } from './report.ts';
import { checkStatus } from './status-check.ts';
import type { Steps } from './steps.ts';

export interface HookCall {
  readonly args: HookArguments;
  readonly configDir: string;
  readonly steps: Steps;
}

function hostsOf({ args }: HookCall): string[] {
  return [required(args, 'orig_master_host'), ...(args.new_master_host ? [args.new_master_host] : [])];
}

function findConfig(call: HookCall): HelperConfig {
  const lookup = findHelperConfig(readHelperFolder(call.configDir), hostsOf(call));
  if (lookup.found !== 'one') throw new Error(lookup.message);
  return lookup.config;
}

/** `status` has somebody at hand to correct any error. In a failover, only those count that concern it. */
function usableConfig(call: HookCall): HelperConfig {
  const config = findConfig(call);
  const error = call.args.command === 'status' ? firstError(config) : fatalError(config, hostsOf(call));
  if (error) throw new Error(error.message);
  for (const { message } of config.problems) call.steps.warn(message);
  return config;
}

function bothMasters(call: HookCall): Switch {
  const [old, next] = [masterOf(call.args, 'orig'), masterOf(call.args, 'new')];
  required(call.args, 'new_master_user');
  if (old.ip === next.ip && old.port === next.port) throw new UsageError('The old and the new master are one server.');
  const config = usableConfig(call);
  return { old: memberOf(old, config, call.steps), next: memberOf(next, config, call.steps), config };
}

function start(call: HookCall, kind: 'hard' | 'online'): Promise<number> {
  const { old, next } = bothMasters(call);
  return new Promotion(old, next, call.steps, kind).run();
}

/** MHA's master_ip_failover_script. */
export function failoverHook(call: HookCall): Promise<number> {
  const command = required(call.args, 'command');
  if (command === 'start') return start(call, 'hard');
  if (!['status', 'stop', 'stopssh'].includes(command))
    throw new UsageError('--command is unknown. Give status, stop, stopssh or start.');
  const config = usableConfig(call);
  const master = memberOf(masterOf(call.args, 'orig'), config, call.steps);
  return command === 'status'
    ? checkStatus(master, config, call.steps)
    : fenceDeadMaster(master, command === 'stopssh', call.steps);
}

/** MHA's master_ip_online_change_script. */
export function onlineChangeHook(call: HookCall): Promise<number> {
  const command = required(call.args, 'command');
  if (command === 'stop' || command === 'stopssh') return demoteLiveMaster(bothMasters(call), call.steps);
  if (command === 'start') return start(call, 'online');
  if (command === 'status') return failoverHook(call);
  throw new UsageError('--command is unknown. Give status, stop or start.');
}

/** MHA's report_script. A faulty config may be why the failover failed, so it is used as far as it goes. */
export function reportHook(call: HookCall): Promise<number> {
  const { args, steps } = call;
  const report = {
    subject: required(args, 'subject'),
    body: args.body ?? '',
    conf: args.conf ?? null,
    origMaster: required(args, 'orig_master_host'),
    newMaster: args.new_master_host || null,
    newReplicas: args.new_slave_hosts?.split(',').filter(Boolean) ?? [],
  };
  const config = findConfig(call);
  for (const { message } of config.problems) steps.warn(message);
  const settings = settingsOf(config, report.origMaster) ?? settingsOf(config, report.newMaster ?? '');
  return sendReport(report, settings ?? DEFAULT_SETTINGS, steps);
}
