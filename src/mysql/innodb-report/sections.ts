import { withUnixLineEnds } from '../../support/encoding.ts';

/** `previous` is the one before the latest. */
export type WhichReport = 'only' | 'latest' | 'previous';

export interface ReportText {
  /** The line that carries the time of the report. */
  readonly header: string;
  readonly preamble: string;
  readonly sections: ReadonlyMap<string, string>;
  readonly truncated: boolean;
}

const TITLE = 'INNODB MONITOR OUTPUT';
const END = `END OF ${TITLE}`;
const START = /^\d[^\n]{10,80} INNODB MONITOR OUTPUT$/gm;
/** Debug builds put RW-LATCH INFO inside SEMAPHORES, before the waits. */
const HEADING = /^-{3,60}\n(?!RW-LATCH INFO\n)([A-Z][A-Z/ -]{1,58})\n-{3,60}$/m;
const COLOUR_CODE = /(?!\s)\p{Cc}\[[\d;]{0,20}m/gu;
const BATCH_ESCAPES: Record<string, string> = { n: '\n', t: '\t', '\\': '\\', 0: '\0' };
/** These precede the lists of queries, so a heading that a query imitates comes after the real one. */
const FIRST_IS_REAL = ['SEMAPHORES', 'LATEST FOREIGN KEY ERROR', 'LATEST DETECTED DEADLOCK'];

/** Undoes what the client and editors do: escaped batch output, CRLF, and indentation. */
function normalise(raw: string): string {
  const isEscaped = !raw.includes(`${TITLE}\n=`) && raw.includes(`${TITLE}\\n`);
  const text = isEscaped ? raw.replace(/\\([nt\\0])/g, (_whole, char: string) => BATCH_ESCAPES[char] ?? '') : raw;
  const unix = withUnixLineEnds(text);
  if (unix.includes(`${TITLE}\n=`)) return unix;
  const lines = unix.split('\n').map((line) => line.trimEnd());
  const indent = /^[ \t]*/.exec(lines.find((line) => line.endsWith(TITLE)) ?? '')?.[0] ?? '';
  return lines.map((line) => (line.startsWith(indent) ? line.slice(indent.length) : line)).join('\n');
}

function splitReport(report: string): ReportText {
  const endAt = report.lastIndexOf(`\n${END}`);
  const body = endAt < 0 ? report : report.slice(0, report.lastIndexOf('\n', endAt - 1));
  // The text before the first heading, and then each name with its section.
  const parts = body.split(HEADING);
  const sections = new Map<string, string>();
  for (let at = 1; at < parts.length; at += 2) {
    const name = parts[at] ?? '';
    if (!(sections.has(name) && FIRST_IS_REAL.includes(name))) sections.set(name, parts[at + 1]?.slice(1) ?? '');
  }
  return {
    header: body.slice(0, body.indexOf('\n')),
    preamble: parts[0] ?? '',
    sections,
    truncated: endAt < 0 || body.includes('... truncated...'),
  };
}

/**
 * The report in a server's answer, or the latest one in a file such as an error log.
 * In a server's answer a second title can only be part of a query.
 */
export function findReport(raw: string, which: WhichReport): ReportText | undefined {
  // A file may have been pasted from a web page, or logged from a terminal.
  const text = normalise(which === 'only' ? raw : raw.replaceAll('\u00a0', ' ').replace(COLOUR_CODE, ''));
  const starts = which === 'only' ? [text.search(START)] : Array.from(text.matchAll(START), ({ index }) => index);
  if (which === 'previous')
    return starts.length < 2 ? undefined : splitReport(text.slice(starts.at(-2), starts.at(-1)));
  const start = starts.at(-1) ?? -1;
  return start < 0 ? undefined : splitReport(text.slice(start));
}

export function partOf<T>({ sections }: ReportText, name: string, parse: (section: string) => T): T | null {
  const section = sections.get(name);
  return section === undefined ? null : parse(section);
}
