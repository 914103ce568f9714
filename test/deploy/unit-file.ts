import { execFileSync, spawnSync } from 'node:child_process';

/** A unit as systemd itself has parsed it. */
export function loadUnit(path) {
  const env = { ...process.env, SYSTEMD_LOG_LEVEL: 'debug' };
  const { stdout } = spawnSync('systemd-analyze', ['verify', '--man=no', path], { encoding: 'utf8', env });
  const values = (name) => [...stdout.matchAll(new RegExp(`^\\s*${name}: (.*)$`, 'gm'))].map(([, value]) => value);
  // The dump escapes as a shell does between double quotes. Variables are expanded only at the start: none is set.
  const argv = execFileSync('sh', ['-c', `printf '%s\\0' ${values('Command Line')[0]}`], { encoding: 'utf8' })
    .split('\0')
    .slice(0, -1)
    .filter((word) => !/^\$\w+$/.test(word))
    .map((word) => word.replaceAll('$$', '$'));
  return { argv, values, environment: Object.fromEntries(values('Environment').map((each) => each.split(/=(.*)/))) };
}
