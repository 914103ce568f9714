import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { Lab } from '../lab/lab.ts';
import { EXPORTER } from '../lab/monitors.ts';
import { measureBackground } from './background.ts';
import { measureColdCollect, measureManagerStatus } from './collect.ts';
import { CLUSTERS_PER_GROUP, startGroup } from './fleet.ts';
import { measureLargeFleet } from './large-fleet.ts';
import { startWriting } from './load.ts';
import { runToEnd, watchSteal } from './measure.ts';
import { measureOnDemand, measureProbes } from './on-demand.ts';
import { measurePreflight } from './preflight.ts';
import { reportHeading, reportLimit } from './report.ts';
import { THIS_BUILD } from './sides.ts';

const SWITCH = { type: 'boolean' } as const;
const { values } = parseArgs({
  options: {
    ...{ quick: SWITCH, fleet: SWITCH, mariadb: SWITCH, mysql: SWITCH, preflight: SWITCH },
    only: { type: 'string', default: 'cold,probes,demand,background,large' },
    clusters: { type: 'string', default: '500' },
    beside: { type: 'string' },
    node: { type: 'string', multiple: true, default: [] },
  },
});
const { quick, only, clusters, beside, node, ...parts } = values;
const isAll = Object.keys(parts).length === 0;
const minutes = quick ? 1 : 3;
const wants = (step: string): boolean => only.split(',').includes(step);
const earlier = beside
  ? { name: beside, argv: [process.execPath, resolve(beside, 'dist/mha-exporter.js')] }
  : undefined;
const others = node.map((binary) => ({
  name: `Node ${/\d+/.exec(runToEnd(binary, ['--version']))?.[0]}`,
  argv: [binary, EXPORTER],
}));
const builds = [THIS_BUILD, ...others.filter(({ name }) => name !== THIS_BUILD.name)];

process.on('SIGINT', () => process.exit(130));
for (const flavour of ['mysql', 'mariadb'] as const) {
  if (!isAll && !parts.fleet && !parts[flavour]) continue;
  const [lab, stolenPercent] = [new Lab(), watchSteal()];
  const group = await startGroup(lab, flavour);
  const writer = await startWriting(group.master);
  reportHeading(`${flavour} ${(await group.master.sql('SELECT VERSION() AS version'))[0]?.version}`);
  if (wants('cold')) await measureColdCollect(lab, group, earlier);
  if (wants('cold') && flavour === 'mariadb') await measureManagerStatus(lab, group);
  if (wants('probes')) await measureProbes(lab, group);
  if (wants('demand')) await measureOnDemand(lab, group, earlier, Math.min(2, minutes));
  if (wants('background')) await measureBackground(lab, group, builds, minutes);
  if (wants('large'))
    await measureLargeFleet(lab, group, builds, { clusters: Number(clusters), minutes: Math.min(2, minutes) });
  reportLimit('CPU that other virtual machines took meanwhile', stolenPercent(), '%');
  await writer.stop();
  await lab.stop();
}
if (isAll || parts.preflight) {
  reportHeading('Preflight');
  await measurePreflight(quick ? 10 : CLUSTERS_PER_GROUP);
}
