// All the checks of one host travel as one script on the standard input of its shell.
import { quote } from 'shlex';
import type { HostFault } from '../facts/preflight.ts';

export interface Probe extends Pick<HostFault, 'check' | 'peer'> {
  /** The start of the sentence for its failure. */
  readonly failure: string;
  /** Shell text, with every value quoted. Its first error, or else its last line, is the cause. `limited` bounds a program's time. */
  readonly script: string;
}

export interface ProbeAnswer {
  readonly exitCode: number;
  readonly gist: string;
  /** The script said it with `fail`. Any other gist is what a program printed. */
  readonly isOwnText: boolean;
}

const MARK = 'mha-preflight';
const OWN_TEXT = `${MARK}: `;
export const TIMEOUT_EXIT = 124;

/** The probes run side by side, and each answers in one short line. */
export function probeScript(probes: readonly Probe[], limitSeconds: number): string {
  const run = ({ script }: Probe, index: number): string => `(
said=$( (
${script}
) 2>&1 ); code=$?
printf '\\n%s\\n' "${MARK} ${index} $code $(printf '%s\\n' "$said" | gist | cut -c 1-300)"
) </dev/null &`;
  // In braces, so that the shell has read all of it before any program can read from the same pipe.
  return `{
if command -v timeout >/dev/null 2>&1; then limited() { timeout ${limitSeconds} "$@"; }; else limited() { "$@"; }; fi
gist() { awk '!found { line = $0 } tolower($0) ~ /error|unknown (variable|option)/ { found = 1 } END { print line }'; }
fail() { printf '${OWN_TEXT}%s\\n' "$*"; exit 1; }
${probes.map(run).join('\n')}
wait
}
`;
}

/** By position. A shell's start-up files may print before and between them. */
export function parseAnswers(output: string): Map<number, ProbeAnswer> {
  const lines = output.matchAll(new RegExp(`^${MARK} (\\d+) (\\d+) ?(${OWN_TEXT})?(.*)$`, 'gm'));
  return new Map(
    [...lines].map(([, index, code, own, gist = '']) => [
      Number(index),
      { exitCode: Number(code), gist, isOwnText: !!own },
    ]),
  );
}

export function words(...values: readonly string[]): string {
  return values.map(quote).join(' ');
}
