import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';

const NOBODY = 65_534;
const project = (path) => new URL(`../../${path}`, import.meta.url).pathname;

/** Options for `run` that start a copy of the program as nobody. Only root can, and CI has to. */
export function asAnotherUser(lab, context) {
  if (process.getuid() !== 0 && !process.env.CI) context.skip('only root can start a process as another user');
  const home = lab.folder('installed');
  for (const path of ['dist', 'package.json']) cpSync(project(path), join(home, path), { recursive: true });
  // Hard links, where the file system allows, since the checkout may be closed to other users.
  execFileSync('sh', ['-c', 'cp -al "$0" "$1" 2>/dev/null || cp -a "$0" "$1"', project('node_modules'), home]);
  return { program: join(home, 'dist/mha-exporter.js'), uid: NOBODY, gid: NOBODY, cwd: home, env: { HOME: home } };
}
