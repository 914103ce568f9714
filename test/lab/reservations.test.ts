import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { Lab } from '../../lab/lab.ts';
import { waitFor } from '../../lab/processes.ts';
import { claim, ephemeralPorts, freePort, isUnbound, portsBeside, reserve } from '../../lab/reservations.ts';
import { isRunning } from '../support/scratch.ts';

const MODULE = new URL('../../lab/reservations.ts', import.meta.url).href;
/** Names that no other run of this file competes for. */
const kind = (name) => `${name}-${process.pid}`;

/** Another process, which evaluates the code once it is told to, and holds what it reserved until it is killed. */
async function startRival(code) {
  const program = `const lab = await import('${MODULE}');
    const times = (count, take) => Promise.all(Array.from({ length: count }, () => take()));
    process.stdin.on('data', async () => console.log(JSON.stringify(await (${code}))));
    console.log('ready');`;
  const child = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', program], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  onTestFinished(() => child.kill());
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  await lines.next();
  const go = async () => {
    child.stdin.write('\n');
    return JSON.parse((await lines.next()).value);
  };
  return { child, go };
}

test('processes that all start at the same number share a range out exactly, and get no port or subnet twice', async () => {
  const code = `Promise.all([
    times(25, () => lab.reserve('${kind('seat')}', { first: 1, last: 100 })),
    times(25, lab.freePort),
    times(5, lab.freeSubnet),
  ])`;
  const rivals = await Promise.all([1, 2, 3, 4].map(() => startRival(code)));
  const results = await Promise.all(rivals.map(({ go }) => go()));
  const [seats, ports, subnets] = [0, 1, 2].map((index) => new Set(results.flatMap((each) => each[index])));
  expect([seats.size, ports.size, subnets.size]).toEqual([100, 100, 20]);
  const { first, last } = ephemeralPorts();
  expect([...ports].filter((port) => port >= first && port <= last)).toEqual([]);
  await expect(reserve(kind('seat'), { first: 1, last: 100 })).rejects.toThrow('from 1 to 100 is taken');

  rivals[0].child.kill('SIGKILL');
  await once(rivals[0].child, 'exit');
  expect(results[0][0]).toContain(await reserve(kind('seat'), { first: 1, last: 100 }));
});

test('a lab holds what it reserved until it stops', async () => {
  const holder = new Lab();
  expect(await reserve(kind('held'), { first: 1, last: 1 }, { holder })).toBe(1);
  expect(await claim(`${kind('held')}-1`)).toBeUndefined();
  await holder.stop();
  expect(await reserve(kind('held'), { first: 1, last: 1 })).toBe(1);
});

test('a port that another program has bound is passed over, on any address', async () => {
  const port = await freePort();
  const server = createServer().listen(port, '127.0.0.7');
  onTestFinished(() => server.close());
  await once(server, 'listening');
  expect(isUnbound(port)).toBe(false);
  expect(isUnbound(await freePort())).toBe(true);
});

test('ports lie beside the ephemeral range, wherever that is', () => {
  expect(portsBeside({ first: 32_768, last: 60_999 })).toEqual({ first: 10_000, last: 32_767 });
  expect(portsBeside({ first: 1024, last: 60_999 })).toEqual({ first: 61_000, last: 65_535 });
  expect(() => portsBeside({ first: 1024, last: 65_535 })).toThrow('ip_local_port_range');
});

test('a killed run leaves no server on the port that it gives up', async () => {
  const from = (name) => `(await import('${new URL(`../../lab/${name}.ts`, import.meta.url)}'))`;
  const { child, go } = await startRival(`(async () => {
    const own = new (${from('lab')}.Lab)();
    const options = { host: '127.0.0.1', port: await lab.freePort(own), serverId: 1 };
    return { root: own.root, pid: (await ${from('server')}.LabServer.create(own, options)).pid };
  })()`);
  const { root, pid } = await go();
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  expect(isRunning(pid)).toBe(true);
  child.kill('SIGKILL');
  await waitFor('the server to end', () => !isRunning(pid));
});
