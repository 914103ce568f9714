import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { stopProcess, waitFor } from '../../lab/processes.ts';
import { Inventory } from '../../src/fleet/inventory.ts';
import { ProbeListings } from '../../src/fleet/probe-listings.ts';
import { ProcessTable } from '../../src/mha/process-table.ts';
import { Deadline } from '../../src/support/deadline.ts';
import { testLab, write, writeCluster } from '../support/scratch.ts';

/** Two clusters, a search that has just been made, and a clock that stands still. */
async function afterSearch() {
  const lab = testLab();
  const [a] = ['a', 'b'].map((name, at) => writeCluster(lab, name, { servers: [`127.0.0.1:${at + 1}`] }));
  const inventory = new Inventory({
    configDirs: () => [lab.configDir],
    globalConf: lab.globalConf,
    clusterPatterns: [],
  });
  const clock = vi.spyOn(performance, 'now').mockReturnValue(5000);
  onTestFinished(() => clock.mockRestore());
  const probes = new ProbeListings(inventory);
  const list = (probe) => probes.listFor(probe, Deadline.in(30_000));
  const names = async (probe) => (await list(probe)).found.map(({ name }) => name);
  expect(await names({ cluster: 'a' })).toEqual(['a', 'b']);
  return { lab, file: a.file, list, names, clock };
}

test('for a second, a probe looks at its own cluster alone', async () => {
  const { names, clock } = await afterSearch();
  expect([await names({ cluster: 'a' }), await names({ server: '127.0.0.1:2' })]).toEqual([['a'], ['b']]);
  clock.mockReturnValue(6001);
  expect(await names({ cluster: 'a' })).toEqual(['a', 'b']);
});

test('a config that is changed, added or removed within that second shows at once', async () => {
  const { lab, file, list, names } = await afterSearch();
  writeCluster(lab, 'a', { servers: ['127.0.0.1:77'] });
  const { found, load } = await list({ cluster: 'a' });
  expect((await load(found[0])).servers.map(({ port }) => port)).toEqual([77]);
  writeCluster(lab, 'c');
  expect(await names({ cluster: 'c' })).toContain('c');
  rmSync(file);
  expect(await names({ cluster: 'a' })).toEqual([]);
});

test.each([
  ['masterha_manager', 'of'],
  ['masterha_master_switch', 'switchOf'],
])('so does a %s that starts or ends', async (name, find) => {
  const { lab, file, list, clock } = await afterSearch();
  const foundPid = async () => (await list({ cluster: 'a' })).managers[find](file)?.pid;
  const child = lab.start(['perl', write(join(lab.root, name), 'sleep;'), `--conf=${file}`]);
  await waitFor('perl to start', () => new ProcessTable().argv(child.pid)[0] === 'perl');
  expect(await foundPid()).toBe(child.pid);
  clock.mockReturnValue(6001);
  expect([await foundPid(), await foundPid()]).toEqual([child.pid, child.pid]);
  await stopProcess(child);
  expect(await foundPid()).toBeUndefined();
});
