import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeCertificate } from '../../lab/certificates.ts';
import { EXPORTER } from '../../lab/monitors.ts';
import { Network } from '../../lab/network.ts';
import { execute } from '../../lab/processes.ts';
import { LabServer, MHA_ACCOUNT } from '../../lab/server.ts';
import { describeEachFlavour } from '../support/flavours.ts';
import { requireNamespaces } from '../support/namespaces.ts';
import { testLab, write } from '../support/scratch.ts';

describeEachFlavour((flavour) => {
  // A server never blocks 127.0.0.1, so this needs two hosts.
  test('no kind of failed login adds up to a blocked host', async (context) => {
    requireNamespaces(context);
    const lab = testLab();
    const network = new Network(lab);
    const [db, manager] = [network.addHost('db'), network.addHost('manager')];
    const [ca, stranger] = await Promise.all([makeCertificate(lab, 'ca'), makeCertificate(lab, 'stranger')]);
    const { cert, key } = await makeCertificate(lab, 'db', ca);
    const flags = ['--max-connect-errors=3', '--performance-schema', '--tls-version=TLSv1.2'];
    flags.push(`--ssl-ca=${ca.cert}`, `--ssl-cert=${cert}`, `--ssl-key=${key}`);
    // The host cache is off with the lab's --skip-name-resolve, which no later flag undoes on MySQL.
    const resolving = 'for a; do shift; [ "$a" = --skip-name-resolve ] || set -- "$@" "$a"; done; exec "$@"';
    const place = { host: db.address, port: 3306, wrapper: [...db.wrapper, 'sh', '-c', resolving, 'sh'] };
    const server = await LabServer.create(lab, { ...place, serverId: 1, flavour, flags });
    const onManager = (...argv) =>
      execute(manager.wrapper[0], [...manager.wrapper.slice(1), 'env', `XDG_STATE_HOME=${lab.root}`, ...argv]);
    const outcome = async (more = '', timeout = '30s') => {
      const account = `user=${MHA_ACCOUNT.user}\npassword="${MHA_ACCOUNT.password}"`;
      const file = write(join(lab.root, 'my.cnf'), `[client]\n${account}\n${more}`);
      const args = ['--server', server.id, '--defaults-file', file, '--timeout', timeout];
      const { stdout } = await onManager(EXPORTER, 'collect', ...lab.flags, '--collectors', 'global_status', ...args);
      return /down_reason="(\w*)"/.exec(stdout)[1] || 'up';
    };
    const counted = async () =>
      Number((await server.sql('SELECT SUM(sum_connect_errors) AS n FROM performance_schema.host_cache'))[0].n);
    expect(await outcome()).toBe('up');

    server.signal('SIGSTOP');
    expect(await outcome('', '1s')).toBe('timed_out');
    server.signal('SIGCONT');
    for (const [settings, reason] of [
      ['password=wrong', 'access_denied'],
      ['user=unknown\nssl-mode=DISABLED', 'access_denied'],
      [`ssl-ca=${stranger.cert}`, 'tls'],
      ['tls-version=TLSv1.3', 'tls'],
      [`ssl-cert=${cert}\nssl-key=${stranger.key}`, 'tls'],
    ]) {
      expect([settings, await outcome(settings), await counted()]).toEqual([settings, reason, 0]);
    }

    // Handshakes that the server breaks off are counted, so they stop after the second.
    const unknownCertificate = `ssl-cert=${stranger.cert}\nssl-key=${stranger.key}`;
    for (const _run of [1, 2, 3]) expect(await outcome(`ssl-mode=REQUIRED\n${unknownCertificate}`)).toBe('tls');
    expect(await counted()).toBe(2);
    expect([await outcome('ssl-mode=REQUIRED'), await counted()]).toEqual(['up', 0]);
    expect([await outcome('ssl-cipher=AES128-SHA'), await counted()]).toEqual(['up', 0]);

    // The control: a client that just hangs up does get the host blocked.
    for (const _run of [1, 2, 3, 4]) await onManager('bash', '-c', `head -c 5 </dev/tcp/${db.address}/3306`);
    await expect.poll(() => outcome(), { timeout: 30_000 }).toBe('host_blocked');
  });
});
