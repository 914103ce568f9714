import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { loadavg } from 'node:os';
import { join } from 'node:path';
import { LabCluster } from '../lab/cluster.ts';
import { Lab } from '../lab/lab.ts';
import { EXPORTER } from '../lab/monitors.ts';
import { findProgram } from '../lab/processes.ts';
import { expectCount, runToEnd, timeMs } from './measure.ts';
import { reportShare } from './report.ts';

const PEERS = [
  ['masterha_check_ssh', 'All SSH connection tests passed successfully'],
  ['masterha_check_repl', 'MySQL Replication Health is OK'],
] as const;

/** With positions, where both sides do the most. The configs share three real servers, each with its sshd. */
export async function measurePreflight(clusters: number): Promise<void> {
  const lab = new Lab();
  const cluster = await LabCluster.create(lab, { name: 'model' });
  const model = readFileSync(cluster.configFile, 'utf8');
  const configDir = lab.folder('fleet');
  const files = Array.from({ length: clusters }, (_, index) => {
    const file = join(configDir, `app-${index}.cnf`);
    writeFileSync(file, model.replaceAll(cluster.workdir, lab.folder('work', `app-${index}`)), { mode: 0o644 });
    return file;
  });
  const { PATH, PERL5OPT } = await cluster.environment();
  const env = { PATH, PERL5OPT };

  const theirs = await timeMs(() => {
    for (const file of files) {
      for (const [name, passed] of PEERS) {
        const args = [`--conf=${file}`, `--global_conf=${lab.globalConf}`];
        // Their words decide, since masterha_check_ssh can exit with 255 after it has passed.
        const { stdout, stderr } = spawnSync(findProgram(name), args, { encoding: 'utf8', env });
        if (!(stdout + stderr).includes(passed)) throw new Error(`${name} failed: ${stdout}${stderr}`);
      }
    }
  });
  const loadBetween = loadavg()[0]?.toFixed(1);
  const ours = await timeMs(() => {
    const output = runToEnd(EXPORTER, ['preflight', '--config-dir', configDir, '--global-conf', lab.globalConf], env);
    expectCount(output, /PASSED {2}fails over with positions$/gm, clusters);
  });
  const work = `\`preflight\` of ${clusters} clusters, beside masterha_check_ssh and masterha_check_repl`;
  reportShare(work, ours, theirs, 5);
  console.error(
    `The load average was ${loadBetween} after the peers, and ${loadavg()[0]?.toFixed(1)} after preflight.`,
  );
  await lab.stop();
}
