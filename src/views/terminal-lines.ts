import type { Unchecked } from '../readiness/finding.ts';
import { printable } from '../support/text.ts';
import {
  afterHeading,
  findingHeading,
  type LabelledFinding,
  labelledFindings,
  pasteLines,
  uncheckedHeading,
} from './finding-words.ts';
import { needsAttention } from './outlook.ts';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };
const FINDING_STYLES = { blocker: 'red', unknown: 'yellow', risk: 'yellow' } as const;

export type Paint = (style: keyof typeof STYLES, text: string) => string;

export function wantsColour(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
}

export function painter(hasColour: boolean): Paint {
  return (style, text) => (hasColour ? `\x1b[${STYLES[style]}m${printable(text)}\x1b[0m` : printable(text));
}

/** `isBrief` leaves out the long statements for semi-sync, which most clusters of a fleet do without. */
export function findingLines(
  findings: Parameters<typeof labelledFindings>[0],
  paint: Paint,
  isBrief = false,
): string[] {
  const shown = new Set<string>();
  const codeLines = (finding: LabelledFinding): string[] => {
    const lines = pasteLines(finding);
    if (lines.length === 0) return [];
    if (isBrief && !needsAttention(finding)) return [paint('dim', '(`status --cluster NAME` shows the statements)')];
    if (shown.has(lines.join())) return [paint('dim', '(the same as above; do it once)')];
    shown.add(lines.join());
    return lines.map((line) => paint('cyan', line));
  };
  return labelledFindings(findings).flatMap((finding) => {
    const { kind, message, fix, accepted } = finding;
    const line = `  ${paint(accepted ? 'cyan' : FINDING_STYLES[kind], findingHeading(finding))}${afterHeading(finding)}${printable(message)}`;
    return accepted
      ? [line]
      : [line, `    ${paint('dim', `fix: ${fix}`)}`, ...codeLines(finding).map((code) => `      ${code}`)];
  });
}

export function uncheckedLine(each: Unchecked, paint: Paint): string {
  return `  ${paint('dim', `${uncheckedHeading(each)}: ${each.message} ${each.fix}`)}`;
}
