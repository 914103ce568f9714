import { Inventory } from '../fleet/inventory.ts';
import { Deadline } from '../support/deadline.ts';
import { toJson } from '../support/json.ts';
import { configJson, configText } from '../views/config-view.ts';
import type { CommonFlags } from './common-flags.ts';
import { toFleetOptions } from './fleet-options.ts';
import { print } from './lifecycle.ts';

export async function run(flags: CommonFlags & { readonly json?: boolean }): Promise<number> {
  const { found, skipped, load } = new Inventory(toFleetOptions(flags)).list(Deadline.in(flags.timeout));
  const configs = await Promise.all(found.map(load));
  await print(flags.json ? `${toJson(configJson(configs, skipped), 2)}\n` : configText(configs, skipped));
  return 0;
}
