import { toJson } from '../support/json.ts';
import { configJson, configText } from '../views/config-view.ts';
import type { CommonFlags } from './common-flags.ts';
import { openFleet, toFleetOptions } from './fleet-options.ts';
import { print } from './lifecycle.ts';

export async function run(flags: CommonFlags & { readonly json?: boolean }): Promise<number> {
  const fleet = openFleet(toFleetOptions(flags));
  const found = { ...(await fleet.configs()), options: fleet.options };
  await print(flags.json ? `${toJson(configJson(found), 2)}\n` : configText(found));
  return 0;
}
