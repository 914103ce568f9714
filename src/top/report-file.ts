import { type InnodbReport, parseInnodbReport } from '../mysql/innodb-report/report.ts';
import { decodeAs, lastForeignLine } from '../support/encoding.ts';
import { readFileTail } from '../support/files.ts';
import { codePageNotice } from './code-page.ts';

const TAIL_BYTES = 16 * 1024 * 1024;

export interface FileOrigin {
  readonly file: string;
  readonly codePage?: string;
}

export interface ReportFile {
  readonly latest: InnodbReport;
  readonly previous: InnodbReport | null;
  readonly notices: readonly string[];
}

/** Throws with the cause if the file cannot be read or holds no report. */
export function readReportFile({ file, codePage }: FileOrigin): ReportFile {
  const { bytes, stats } = readFileTail(file, TAIL_BYTES);
  const text = decodeAs(bytes, codePage);
  const latest = parseInnodbReport(text);
  if (!latest) throw new Error('it holds no INNODB MONITOR OUTPUT in its last 16 MiB');
  const line = !codePage && JSON.stringify(latest).includes('\ufffd') ? lastForeignLine(bytes) : undefined;
  return {
    latest,
    previous: parseInnodbReport(text, 'previous'),
    notices: line
      ? [codePageNotice(file, stats.size > TAIL_BYTES ? undefined : line, 'some of it shows as \ufffd')]
      : [],
  };
}
