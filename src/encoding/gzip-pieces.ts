import zlib from 'node:zlib';

/** Text that is packed by itself, so that it fits anywhere in any gzip stream. */
export interface Piece {
  readonly packed: Uint8Array;
  readonly length: number;
  readonly checksum: number;
  /** What the checksum of the text before it has to be multiplied by. */
  readonly shift: number;
}

const HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 4, 3);
const LAST_BLOCK = [3, 0];
// A line repeats the one before it, so a small window packs as well, and takes less to set up.
const PACKING = { level: 1, windowBits: 12, memLevel: 5, finishFlush: zlib.constants.Z_SYNC_FLUSH };

// A CRC is a polynomial over two elements, here with the constant term in the top bit.
const MODULUS = 0xedb8_8320;
const [ONE, X_TO_THE_8] = [1 << 31, 1 << 23];

function multiply(a: number, b: number): number {
  let product = 0;
  for (let rest = a, term = b; rest !== 0; rest <<= 1) {
    if (rest < 0) product ^= term;
    term = (term >>> 1) ^ (-(term & 1) & MODULUS);
  }
  return product;
}

function shiftFor(length: number): number {
  let shift = ONE;
  for (let rest = length, factor = X_TO_THE_8; rest > 0; rest >>>= 1, factor = multiply(factor, factor))
    if (rest & 1) shift = multiply(shift, factor);
  return shift;
}

/** Node 21 to 22.1 give it only at the end of a gzip file. */
function checksumOf(bytes: Uint8Array): number {
  return zlib.crc32?.(bytes) ?? zlib.gzipSync(bytes, { level: 0 }).subarray(-8).readUInt32LE();
}

export function pack(text: Uint8Array): Piece {
  // A copy, since a slice would keep all of zlib's buffer alive.
  const packed = new Uint8Array(zlib.deflateRawSync(text, PACKING));
  return { packed, length: text.length, checksum: checksumOf(text) | 0, shift: shiftFor(text.length) };
}

/** One gzip member, since not every client reads past the first. */
export function* toGzip(pieces: Iterable<Piece>): Generator<Uint8Array> {
  let [checksum, length] = [0, 0];
  yield HEADER;
  for (const piece of pieces) {
    checksum = multiply(checksum, piece.shift) ^ piece.checksum;
    length = (length + piece.length) | 0;
    yield piece.packed;
  }
  const end = Buffer.from([...LAST_BLOCK, ...new Uint8Array(8)]);
  end.writeInt32LE(checksum, 2);
  end.writeInt32LE(length, 6);
  yield end;
}
