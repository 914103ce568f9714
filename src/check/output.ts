import { printable, shorten } from '../support/text.ts';
import type { Level } from './api.ts';
import { type Findings, LEVELS, type Measurement, worstLevel } from './report.ts';

export const EXIT_CODES: Readonly<Record<Level, number>> = { ok: 0, warning: 1, critical: 2, unknown: 3 };

export interface Subject extends Findings {
  /** A server or a cluster; null for what concerns the check as a whole. */
  readonly name: string | null;
  /** Ends the text of the line. */
  readonly note?: string;
}

export interface OutputStyle {
  readonly isShort?: boolean;
  readonly isGroundwork?: boolean;
  readonly negate?: Readonly<Partial<Record<Level, Level>>>;
}

const MOST_MESSAGES = 10;
/** GroundWork allows 19 characters. */
const GROUNDWORK_LABELS: Record<string, string> = {
  bufferpool_hitrate: 'bp_hitrate',
  bufferpool_free_waits_rate: 'bp_freewaits',
  innodb_log_waits_rate: 'inno_log_waits',
  keycache_hitrate: 'kc_hitrate',
  threads_created_per_sec: 'thrds_creat_per_s',
  connects_aborted_per_sec: 'conn_abrt_per_s',
  clients_aborted_per_sec: 'clnt_abrt_per_s',
  thread_cache_hitrate: 'tc_hitrate',
  qcache_lowmem_prunes_rate: 'qc_lowm_prnsrate',
  slow_queries_rate: 'slow_q_rate',
  tablecache_hitrate: 'tac_hitrate',
  tablecache_fillrate: 'tac_fillrate',
  tablelock_contention: 'tl_contention',
  pct_tmp_table_on_disk: 'tmptab_on_disk',
};

/** A bar starts the performance data. */
const asText = (text: string): string => printable(text).replaceAll('|', '¦');

function formatMeasurement(
  { label, value, unit = '', warning, critical, min, max }: Measurement,
  prefix: string,
  style: OutputStyle,
): string {
  const own = style.isGroundwork
    ? label.replace(
        /^\w+?(?=(_now)?$)/,
        (base) => (Object.hasOwn(GROUNDWORK_LABELS, base) && GROUNDWORK_LABELS[base]) || base,
      )
    : label;
  const name = asText(prefix + own).replaceAll('=', '_');
  const details = [value + unit, warning, critical, min, max].map((part) =>
    asText(String(part ?? '')).replace(/[\s;]/g, ''),
  );
  return `${/^[\w.:-]+$/.test(name) ? name : `'${name.replaceAll("'", "''")}'`}=${details.join(';').replace(/;+$/, '')}`;
}

/** One line and an exit code. With several subjects, the worst decides and only the troubled are named. */
export function formatResult(
  subjects: readonly Subject[],
  noun: string,
  style: OutputStyle = {},
): { line: string; code: number } {
  const named = subjects.filter(({ name }) => name !== null);
  const isMany = named.length > 1;
  const messages = subjects
    .flatMap(({ name, messages }) =>
      messages.map(({ level, text }) => ({ level, text: isMany && name ? `${name}: ${text}` : text })),
    )
    .sort((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level));
  const shown = isMany || style.isShort ? messages.filter(({ level }) => level !== 'ok') : messages;
  const parts = shown.slice(0, MOST_MESSAGES).map(({ text }) => shorten(asText(text), 500));
  if (shown.length > MOST_MESSAGES) parts.push(`and ${shown.length - MOST_MESSAGES} more`);
  if (isMany)
    parts.push(
      `${named.filter((subject) => worstLevel(subject.messages) === 'ok').length} of ${named.length} ${noun} OK`,
    );

  const perfdata = subjects.flatMap(({ name, measurements }) =>
    measurements.map((each) => formatMeasurement(each, isMany ? `${name}_` : '', style)),
  );
  const level = style.negate?.[worstLevel(messages)] ?? worstLevel(messages);
  const text = [parts.join(', ') || 'no problems', ...subjects.flatMap(({ note }) => note ?? [])].join(', ');
  const line = `${level.toUpperCase()} - ${text}${perfdata.length > 0 ? ` | ${perfdata.join(' ')}` : ''}`;
  return { line, code: EXIT_CODES[level] };
}
