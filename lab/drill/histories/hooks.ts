import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { LabCluster } from '../../cluster.ts';
import { freePort } from '../../reservations.ts';
import type { Client } from './client.ts';

/** The path of a script for both of MHA's hooks, which moves the client's address. A bare one sets no read_only. */
export async function startHook({ lab, servers }: LabCluster, client: Client, isBare: boolean): Promise<string> {
  const answer = async (line: string): Promise<void> => {
    const value = (name: string): string | undefined => new RegExp(`--${name}=(\\S+)`).exec(line)?.[1];
    const server = (role: string) => servers.find(({ host }) => host === value(`${role}_master_host`));
    if (value('command') === 'start') client.address = server('new');
    if (!value('command')?.startsWith('stop')) return;
    await client.loseAddress();
    const isOnline = !!server('new');
    if (isOnline && !isBare) await server('orig')?.sql('SET GLOBAL read_only = 1');
  };
  const port = await freePort(lab);
  const listener = createServer((socket) => {
    createInterface(socket.on('error', () => {}))
      .on('error', () => {})
      .once('line', (line) =>
        answer(line).then(
          () => socket.end('0\n'),
          () => socket.end('1\n'),
        ),
      );
  }).listen(port, '127.0.0.1');
  await once(listener, 'listening');
  lab.onStop(() => listener.close());
  const path = join(lab.folder('scripts'), 'move-address');
  const script = `#!/bin/bash\nexec 3<>/dev/tcp/127.0.0.1/${port}\necho "$*" >&3\nread -r code <&3\nexit "$code"\n`;
  writeFileSync(path, script, { mode: 0o755 });
  return path;
}
