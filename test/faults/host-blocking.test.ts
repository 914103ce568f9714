import { join } from 'node:path';
import { expect, test } from 'vitest';
import { EXPORTER } from '../../lab/monitors.ts';
import { Network } from '../../lab/network.ts';
import { execute } from '../../lab/processes.ts';
import { LabServer, MHA_ACCOUNT } from '../../lab/server.ts';
import { requireNamespaces } from '../support/namespaces.ts';
import { testLab, write } from '../support/scratch.ts';

// A server never blocks 127.0.0.1, so this needs two hosts.
test('giving up on a frozen server, or on one without TLS, does not get our host blocked', async (context) => {
  requireNamespaces(context);
  const lab = testLab();
  const network = new Network(lab);
  const [db, manager] = [network.addHost('db'), network.addHost('manager')];
  const flags = ['--skip-name-resolve=0', '--max-connect-errors=2'];
  const server = await LabServer.create(lab, { host: db.address, port: 3306, serverId: 1, wrapper: db.wrapper, flags });
  const onManager = (...argv) => execute(manager.wrapper[0], [...manager.wrapper.slice(1), ...argv]);
  const outcome = async (timeout, more = '') => {
    const file = write(
      join(lab.root, 'my.cnf'),
      `[client]\nuser=${MHA_ACCOUNT.user}\npassword="${MHA_ACCOUNT.password}"\n${more}`,
    );
    const { stdout } = await onManager(
      EXPORTER,
      'collect',
      ...lab.flags,
      '--server',
      server.id,
      '--defaults-file',
      file,
      '--timeout',
      timeout,
    );
    return /down_reason="(\w*)"/.exec(stdout)[1] || 'up';
  };
  expect(await outcome('30s')).toBe('up');

  server.signal('SIGSTOP');
  for (const _run of [1, 2, 3, 4]) expect(await outcome('1s')).toBe('timed_out');
  server.signal('SIGCONT');
  for (const _run of [1, 2, 3, 4]) expect(await outcome('30s', 'ssl-mode=REQUIRED')).toBe('tls');
  expect(await outcome('30s')).toBe('up');

  // The control: a client that just hangs up does get the host blocked.
  for (const _run of [1, 2, 3, 4]) await onManager('bash', '-c', `head -c 5 </dev/tcp/${db.address}/3306`);
  await expect.poll(() => outcome('30s'), { timeout: 30_000 }).toBe('host_blocked');
});
