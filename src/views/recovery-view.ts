import type { Recovery } from '../fleet/recovery.ts';
import type { Verdict } from '../readiness/verdict.ts';
import type { Step, StepKind } from '../recovery/step.ts';
import { printable, redact } from '../support/text.ts';
import { type Paint, painter } from './terminal-lines.ts';

export interface StepView {
  readonly kind: StepKind;
  readonly server: string | null;
  readonly title: string;
  readonly reason: string;
  /** `--apply` carries it out. */
  readonly safe: boolean;
  readonly urgent: boolean;
  readonly optional: boolean;
  readonly statements: readonly string[];
  readonly commands: readonly string[];
  readonly configLines: readonly string[];
}

/** What `recover --json` gives. */
export interface RecoveryView {
  readonly time: string;
  readonly cluster: string;
  readonly verdict: Verdict;
  readonly master: string | null;
  readonly writable: readonly string[];
  readonly busy: string | null;
  readonly steps: readonly StepView[];
}

export function stepView(step: Step, secrets: Recovery['secrets']): StepView {
  const { kind, server, title, statements = [], commands = [], configLines = [] } = step;
  return {
    kind,
    server,
    title,
    // It alone can quote a server.
    reason: redact(step.reason, secrets),
    safe: !!step.action,
    urgent: !!step.isUrgent,
    optional: !!step.isOptional,
    statements,
    commands,
    configLines,
  };
}

export function recoveryView({
  time,
  cluster,
  verdict,
  master,
  writable,
  busy,
  steps,
  secrets,
}: Recovery): RecoveryView {
  const views = steps.map((step) => stepView(step, secrets));
  return { time: new Date(time).toISOString(), cluster, verdict, master, writable, busy, steps: views };
}

function stepLines(step: StepView, number: number, paint: Paint): string[] {
  const { title, reason, server, statements, commands, configLines, urgent } = step;
  const who = step.safe ? '--apply does this' : step.optional ? 'optional' : 'for you';
  const code = [
    ...(server && statements.length > 0 ? [`-- on ${server}`] : []),
    ...statements.map((statement) => `${statement};`),
    ...commands,
    ...configLines,
  ];
  return [
    `${number}. ${paint(urgent ? 'red' : 'bold', urgent ? `URGENT: ${title}` : title)}  ${paint('dim', `[${who}]`)}`,
    `   ${printable(reason)}`,
    ...code.map((line) => `     ${paint('cyan', line)}`),
    '',
  ];
}

export function recoveryText({ cluster, verdict, master, writable, steps }: RecoveryView, hasColour: boolean): string {
  const paint = painter(hasColour);
  const state = `${verdict.toUpperCase()}  master ${master ?? 'not settled'}  writable: ${writable.join(', ') || 'none'}`;
  return [
    `${paint('bold', cluster)}  ${printable(state)}`,
    '',
    ...(steps.length === 0 ? ['There is nothing to recover.', ''] : []),
    ...steps.flatMap((step, index) => stepLines(step, index + 1, paint)),
  ].join('\n');
}
