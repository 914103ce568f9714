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

/** Decodes each line on its own. `decode` also gets the line as one character a byte. */
function byLine(bytes: Buffer, decode: (line: Buffer, raw: string) => string): string {
  return bytes
    .toString('latin1')
    .replace(/[^\r\n]+/g, (raw) => (/[\x80-\xff]/.test(raw) ? decode(Buffer.from(raw, 'latin1'), raw) : raw));
}

/** A code page gives a sound UTF-8 character only by chance, so far less often than a broken one. */
function isMostlyUtf8(line: Buffer): boolean {
  const text = line.toString();
  const count = (pattern: RegExp): number => text.match(pattern)?.length ?? 0;
  return isUtf8(line) || count(/[^\p{ASCII}\ufffd]/gu) >= count(/\ufffd/g);
}

/**
 * Settings however they were saved: marked, or UTF-8, where a bad byte spoils one character.
 * A line in a code page gives one character a byte, so that nothing of it is lost.
 */
export function decodeText(bytes: Buffer): string {
  const marked = decodeMarked(bytes);
  if (marked) return marked.text;
  return isUtf8(bytes) ? bytes.toString() : byLine(bytes, (line, raw) => (isMostlyUtf8(line) ? line.toString() : raw));
}

/** The names that MySQL and Windows use, where the Encoding Standard has others. */
const ALIASES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    'latin-1': 'latin1',
    cp874: 'windows-874',
    cp932: 'shift_jis',
    cp936: 'gbk',
    cp949: 'euc-kr',
    cp950: 'big5',
    eucjpms: 'euc-jp',
    ujis: 'euc-jp',
    euckr: 'euc-kr',
    koi8r: 'koi8-r',
    koi8u: 'koi8-u',
    tis620: 'tis-620',
    utf8mb3: 'utf-8',
    utf8mb4: 'utf-8',
  }),
);
const MULTI_BYTE = /^(gb|big5|shift_jis|euc-)/;

/** The standard name of an encoding that keeps ASCII as it is; undefined for any other name. */
export function codePageNamed(name: string): string | undefined {
  try {
    const { encoding } = new TextDecoder(ALIASES.get(name.toLowerCase()) ?? name);
    return /^(utf-16|iso-2022)/.test(encoding) ? undefined : encoding;
  } catch {
    return undefined;
  }
}

/** Text that is shown: marked, or UTF-8, with the other lines in `codePage`. Without one, nothing is guessed. */
export function decodeAs(bytes: Buffer, codePage?: string): string {
  const marked = decodeMarked(bytes);
  if (marked || !codePage) return marked?.text ?? bytes.toString();
  const decoder = new TextDecoder(codePage);
  // A server logs each statement in its client's character set, so lines in UTF-8 can stand between the others.
  return byLine(bytes, (line, raw) => {
    // One character of these code pages often passes for a two-byte one of UTF-8.
    if (isUtf8(line) && (!MULTI_BYTE.test(codePage) || /[\xe0-\xf4]/.test(raw))) return line.toString();
    // Unless it streams, Node 20 takes Windows-1252 for Latin-1 and loses the euro sign.
    return decoder.decode(line, { stream: true }) + decoder.decode();
  });
}

const CUT_CHARACTER = /(?:[\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf]|[\xf0-\xf4][\x80-\xbf]{2})$/;

/** The number of the last line that is not UTF-8. A character that the line's end cuts short does not count. */
export function lastForeignLine(bytes: Buffer): number | undefined {
  if (isUtf8(bytes) || decodeMarked(bytes)) return undefined;
  const index = withUnixLineEnds(bytes.toString('latin1'))
    .split('\n')
    .findLastIndex((raw) => /[\x80-\xff]/.test(raw) && !isUtf8(Buffer.from(raw.replace(CUT_CHARACTER, ''), 'latin1')));
  return index < 0 ? undefined : index + 1;
}

export const FOREIGN_SETTING =
  'this line is not UTF-8 and was read as Latin-1, so a legacy code page is misread. Save the file as UTF-8.';

/** The last such line of a settings file. Comments may be in any code page. */
export function foreignSettingLine(bytes: Buffer): number | undefined {
  if (isUtf8(bytes) || decodeMarked(bytes)) return undefined;
  const lines = withUnixLineEnds(bytes.toString('latin1')).split('\n');
  const index = lines.findLastIndex((raw) => !isUtf8(Buffer.from(raw.replace(/(^|[ \t])[#;].*/s, ''), 'latin1')));
  return index < 0 ? undefined : index + 1;
}

/** For CRLF, for CR alone, and for the CR CR LF of a file that was converted twice. */
export function withUnixLineEnds(text: string): string {
  return text.includes('\r') ? text.replace(/\r\r\n|\r\n?/g, '\n') : text;
}
