import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { LabCluster } from './cluster.ts';
import { Lab } from './lab.ts';
import { EXPORTER } from './monitors.ts';

const { values: flags } = parseArgs({
  options: { once: { type: 'boolean' }, listen: { type: 'string', default: '127.0.0.1:9927' } },
});
// Exiting is what makes the lab clean up.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(0));

const lab = new Lab();
console.error('Starting MariaDB servers and MHA managers on loopback...');
const orders = await LabCluster.create(lab, { name: 'orders' });
await orders.startManager();

spawnSync(EXPORTER, ['collect', ...lab.flags], { stdio: 'inherit' });

if (!flags.once) {
  const logFile = `${lab.root}/serve.log`;
  const exporter = lab.start([EXPORTER, 'serve', '--web.listen-address', flags.listen, ...lab.flags], { logFile });
  console.error(`Serving http://${flags.listen}/metrics. Ctrl-C stops and removes it all.`);
  await once(exporter, 'exit');
  console.error(readFileSync(logFile, 'utf8'));
  process.exitCode = 1;
}
await lab.stop();
