import { parseArgs } from 'node:util';
import { Lab } from '../lab/lab.ts';
import { measureColdCollect, measureManagerStatus } from './collect.ts';
import { CLUSTERS_PER_GROUP, startGroup } from './fleet.ts';
import { measureLargeFleet } from './large-fleet.ts';
import { startWriting } from './load.ts';
import { measurePreflight } from './preflight.ts';
import { reportHeading } from './report.ts';
import { measureProbes, measureServe } from './serve.ts';

const SWITCH = { type: 'boolean' } as const;
const { values } = parseArgs({
  options: { quick: SWITCH, fleet: SWITCH, mariadb: SWITCH, mysql: SWITCH, preflight: SWITCH },
});
const { quick, ...parts } = values;
const isAll = Object.keys(parts).length === 0;
const minutes = quick ? 1 : 3;

process.on('SIGINT', () => process.exit(130));
// The figures in docs/performance.md are those of MySQL 9.
for (const [part, flavour] of [
  ['mariadb', 'mariadb'],
  ['mysql', 'mysql9'],
] as const) {
  if (!isAll && !parts.fleet && !parts[part]) continue;
  const lab = new Lab();
  const group = await startGroup(lab, flavour);
  const writer = await startWriting(group.master);
  reportHeading(`${part} ${(await group.master.sql('SELECT VERSION() AS version'))[0]?.version}`);
  await measureColdCollect(lab, group);
  await measureProbes(lab, group);
  await measureServe(lab, group, minutes);
  if (flavour === 'mariadb') {
    await measureManagerStatus(lab, group);
    await measureLargeFleet(lab, group, quick ? 1 : 2);
  }
  await writer.stop();
  await lab.stop();
}
if (isAll || parts.preflight) {
  reportHeading('Preflight');
  await measurePreflight(quick ? 10 : CLUSTERS_PER_GROUP);
}
