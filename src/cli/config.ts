import { toJson } from '../support/json.ts';
import { configJson, configText } from '../views/config-view.ts';
import type { CommonFlags } from './common-flags.ts';
import { openFleet, toFleetOptions } from './fleet-options.ts';
import { print } from './lifecycle.ts';

export async function run(flags: CommonFlags & { readonly json?: boolean }): Promise<number> {
  const { configs, skipped } = await openFleet(toFleetOptions(flags)).configs();
  await print(flags.json ? `${toJson(configJson(configs, skipped), 2)}\n` : configText(configs, skipped));
  return 0;
}
