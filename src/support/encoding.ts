import { isUtf8 } from 'node:buffer';

export type MarkedEncoding = 'UTF-8 with a byte-order mark' | 'UTF-16';

/** Text from a file that editors on Windows mark or widen; undefined for any other file. */
export function decodeMarked(bytes: Buffer): { encoding: MarkedEncoding; text: string } | undefined {
  const [first, second, third, fourth] = bytes;
  if (first === 0xef && second === 0xbb && third === 0xbf) {
    return { encoding: 'UTF-8 with a byte-order mark', text: bytes.toString('utf8', 3) };
  }
  const littleEndian = (first === 0xff && second === 0xfe) || (!!first && second === 0 && !!third && fourth === 0);
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && !!second && third === 0 && !!fourth);
  if (!littleEndian && !bigEndian) return undefined;
  const even = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  return { encoding: 'UTF-16', text: (bigEndian ? even.swap16() : even).toString('utf16le').replace(/^\ufeff/, '') };
}

/** Text however it was saved: marked, or UTF-8. A line that is neither gives one character a byte. */
export function decodeText(bytes: Buffer): string {
  const marked = decodeMarked(bytes);
  if (marked) return marked.text;
  if (isUtf8(bytes)) return bytes.toString();
  return bytes.toString('latin1').replace(/[^\r\n]+/g, (line) => {
    const lineBytes = Buffer.from(line, 'latin1');
    return isUtf8(lineBytes) ? lineBytes.toString() : line;
  });
}
