import { chmodSync, mkdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, onTestFinished } from 'vitest';
import { Lab } from '../../lab/lab.ts';

/** A lab that ends with the current test. */
export function testLab(context = { onTestFinished }) {
  const lab = new Lab();
  context.onTestFinished(() => lab.stop());
  return lab;
}

/** A lab that ends with the current file. */
export function fileLab() {
  const lab = new Lab();
  afterAll(() => lab.stop());
  return lab;
}

export function write(path, content, mode = 0o644) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  chmodSync(path, mode);
  return path;
}

export function writeScript(lab, name, body) {
  return write(join(lab.folder('scripts'), name), `#!/bin/sh\n${body}\n`, 0o755);
}

export function age(path, seconds) {
  const then = Date.now() / 1000 - seconds;
  utimesSync(path, then, then);
}

/** Nothing listens on port 1, so these servers refuse at once. */
export function writeCluster(lab, name, { servers = ['127.0.0.1:1'], defaults = '' } = {}) {
  const workdir = lab.folder('work', name);
  const sections = servers.map((server, index) => {
    const [hostname, port] = server.split(':');
    return `[server${index + 1}]\nhostname=${hostname}\nport=${port}\n`;
  });
  const file = write(
    join(lab.configDir, `${name}.cnf`),
    `[server default]\nmanager_workdir=${workdir}\n${defaults}\n${sections.join('')}`,
  );
  return { file, workdir, statusFile: join(workdir, `${name}.master_status.health`) };
}

/** The status file of a live manager, dated ahead so that it stays fresh for a whole test. */
export function writeStatus({ statusFile }, state = '0:PING_OK', { pid = process.pid, master = '127.0.0.1' } = {}) {
  age(write(statusFile, `${pid}\t${state}\tmaster:${master}`), -600);
}

/** A killed process that nobody has reaped yet counts as ended. */
export function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return false;
  }
}
