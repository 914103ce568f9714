import type { CheckReport, Level, Perfdata, Thresholds } from './api.ts';
import { parseRange } from './range.ts';

/** Worst first. */
export const LEVELS: readonly Level[] = ['critical', 'warning', 'unknown', 'ok'];

export interface Message {
  readonly level: Level;
  readonly text: string;
}

export interface Measurement extends Perfdata {
  readonly label: string;
  readonly value: string;
}

/** Plain data, so that it can come back from an extension's thread. */
export interface Findings {
  readonly messages: readonly Message[];
  readonly measurements: readonly Measurement[];
}

export function only(level: Level, text: string): Findings {
  return { messages: [{ level, text }], measurements: [] };
}

export function worstLevel(messages: readonly Message[]): Level {
  return LEVELS.find((level) => messages.some((message) => message.level === level)) ?? 'unknown';
}

export function createReport(given: Thresholds): CheckReport & { readonly findings: Findings } {
  const findings = { messages: [] as Message[], measurements: [] as Measurement[] };
  const thresholds = (defaults: Thresholds = {}): Thresholds => ({
    warning: given.warning ?? defaults.warning,
    critical: given.critical ?? defaults.critical,
  });
  return {
    findings,
    thresholds,
    add(level, text) {
      if (!LEVELS.includes(level)) throw new Error(`"${level}" is not a level; use one of ${LEVELS.join(', ')}`);
      findings.messages.push({ level, text: String(text) });
    },
    judge(value, defaults) {
      if (typeof value !== 'number' || Number.isNaN(value)) return 'unknown';
      const ranges = thresholds(defaults);
      return (
        (['critical', 'warning'] as const).find(
          (level) => ranges[level] !== undefined && parseRange(String(ranges[level]))(value),
        ) ?? 'ok'
      );
    },
    perfdata(label, value, details) {
      findings.measurements.push({
        ...details,
        label: String(label),
        value: Number.isFinite(Number(value)) ? String(value).trim() || 'U' : 'U',
      });
    },
  };
}
