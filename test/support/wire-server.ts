import { once } from 'node:events';
import { createServer } from 'node:net';

// PROTOCOL_41, SECURE_CONNECTION, PLUGIN_AUTH, LONG_PASSWORD, LONG_FLAG, CONNECT_WITH_DB, LOCAL_FILES, TRANSACTIONS
const CAPABILITIES = 0x200 | 0x8000 | 0x80000 | 1 | 4 | 8 | 0x80 | 0x2000;
const OK = Buffer.from([0, 0, 0, 2, 0, 0, 0]);
const EOF = Buffer.from([0xfe, 0, 0, 2, 0]);
const [COM_QUIT, COM_QUERY] = [1, 3];

const integer = (value, bytes) =>
  Buffer.from(Array.from({ length: bytes }, (_, index) => (value >>> (8 * index)) & 0xff));
const length = (size) => (size < 251 ? integer(size, 1) : Buffer.concat([integer(0xfd, 1), integer(size, 3)]));
const string = (value) =>
  value === null
    ? integer(0xfb, 1)
    : Buffer.concat([length(Buffer.byteLength(String(value))), Buffer.from(String(value))]);
const failure = ({ errno, message }) =>
  Buffer.concat([integer(0xff, 1), integer(errno, 2), Buffer.from(`#HY000${message}`)]);

export const toPacket = (body, sequence) => Buffer.concat([integer(body.length, 3), integer(sequence, 1), body]);

export function greeting(version, plugin = 'mysql_native_password', capabilities = CAPABILITIES) {
  const flags = [
    integer(capabilities, 2),
    integer(45, 1),
    integer(2, 2),
    integer(capabilities >>> 16, 2),
    integer(21, 1),
  ];
  const rest = [Buffer.alloc(10), Buffer.from(`123456789012\0${plugin}\0`)];
  return Buffer.concat([Buffer.from(`\n${version}\0`), integer(7, 4), Buffer.from('12345678\0'), ...flags, ...rest]);
}

function resultPackets({ columns, rows }) {
  const textColumn = Buffer.from([0x0c, 45, 0, 0, 1, 0, 0, 0xfd, 0, 0, 0, 0, 0]);
  const definitions = columns.map((name) =>
    Buffer.concat([...['def', '', '', '', name, name].map(string), textColumn]),
  );
  return [length(columns.length), ...definitions, EOF, ...rows.map((row) => Buffer.concat(row.map(string))), EOF];
}

/**
 * A server that speaks the MySQL protocol and leaves the answers to `script.answer(sql)`, which
 * returns a result, `{errno, message}`, nothing for OK, or a result with `stall` to stop halfway.
 * The script can be changed while it runs.
 */
export async function startWireServer(lab, script, host = '127.0.0.1') {
  const seen = { connections: 0, statements: [], goodbyes: 0, clientFlags: 0 };
  const sockets = new Set();
  const server = createServer((socket) => {
    seen.connections++;
    sockets.add(socket.on('error', () => {}));
    const send = (packets, first) =>
      socket.write(Buffer.concat(packets.map((body, index) => toPacket(body, first + index))));
    if (script.onConnect) return script.onConnect(socket);
    send([script.refuse ? failure(script.refuse) : greeting(script.version)], 0);
    let pending = Buffer.alloc(0);
    let queue = Promise.resolve();
    let isLoggedIn = false;
    const handle = async (body) => {
      if (!isLoggedIn) {
        isLoggedIn = true;
        seen.clientFlags = body.readUInt32LE(0);
        return send([script.deny ? failure(script.deny) : OK], 2);
      }
      if (body[0] === COM_QUIT) return socket.end(() => seen.goodbyes++);
      const sql = body.toString('utf8', 1);
      seen.statements.push(sql);
      const answer = body[0] === COM_QUERY ? await script.answer(sql) : undefined;
      if (!answer?.columns) return send([answer ? failure(answer) : OK], 1);
      send(resultPackets(answer).slice(0, answer.stall ? -1 : undefined), 1);
      if (answer.stall) await new Promise(() => {});
    };
    socket.on('data', (chunk) => {
      pending = Buffer.concat([pending, chunk]);
      while (pending.length >= 4 && pending.length >= 4 + pending.readUIntLE(0, 3)) {
        const body = pending.subarray(4, 4 + pending.readUIntLE(0, 3));
        pending = pending.subarray(4 + body.length);
        queue = queue.then(() => handle(body));
      }
    });
  }).listen(0, host);
  await once(server, 'listening');
  lab.onStop(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const { port } = server.address();
  return { id: `${host}:${port}`, port, seen, script };
}
