import { type HelperConfig, missingHostText, settingsOf } from '../mha/helper/config.ts';
import type { HelperSettings } from '../mha/helper/keys.ts';
import { Database } from './database.ts';
import type { Master } from './hook-arguments.ts';
import type { Steps } from './steps.ts';
import type { VipHolder } from './vip.ts';
import { commandVip } from './vip-command.ts';
import { metalVip } from './vip-metal.ts';

/** A server of the cluster, with the means to change it. */
export interface Member extends Master {
  readonly settings: HelperSettings;
  readonly database: Database;
  /** Absent with `vip_type = none`. */
  readonly vip: VipHolder | undefined;
}

function vipOf(master: Master, settings: HelperSettings, steps: Steps): VipHolder | undefined {
  const { vip_type: type, writer_vip_cidr: vip, cluster_interface: device } = settings;
  if (type === 'command') return commandVip(master, settings, (text) => steps.warn(text));
  return type === 'metal' && vip && device ? metalVip(master, settings, vip, device) : undefined;
}

/** The config has to be free of errors. */
export function memberOf(master: Master, config: HelperConfig, steps: Steps): Member {
  const settings = settingsOf(config, master.host);
  if (!settings) throw new Error(missingHostText(config, master.host));
  return {
    ...master,
    settings,
    database: new Database(master, settings.step_timeout),
    vip: vipOf(master, settings, steps),
  };
}
