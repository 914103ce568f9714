// An operator who trusts us: `recover --apply`, and then each printed statement and command to the letter.
import { setTimeout as sleep } from 'node:timers/promises';
import { join as quoteWords, split } from 'shlex';
import type { ChoiceView, RecoveryView, StepView } from '../../../src/views/recovery-view.ts';
import { type LabServer, MHA_ACCOUNT, REPL_ACCOUNT } from '../../server.ts';
import type { Judge } from './judge.ts';
import type { Site } from './site.ts';

export interface Applied extends RecoveryView {
  readonly applied: readonly StepView[];
  readonly stopped: string | null;
}

const MOST_WAITS = 60;
/** The words of the step say to take these out again once the server replicates. */
const TEMPORARY_LINE = /^(skip_slave_start|persisted_globals_load)/;

export const isNeeded = ({ optional, kind }: StepView): boolean => !optional && kind !== 'start_manager';

export class Operator {
  /** The kinds of the steps that --apply left, and that the cluster could not do without. */
  readonly byLetter = new Set<string>();
  /** What a person has told `recover`. The printed commands repeat it. */
  told: string[] = [];
  private readonly followed = new Set<string>();

  constructor(
    private readonly site: Site,
    private readonly judge: Judge,
  ) {}

  async ask<T>(command: string, ...flags: string[]): Promise<T> {
    const { output } = await this.site.shell(
      quoteWords(['mha-exporter', command, '--json', ...this.site.cluster.lab.flags, ...flags]),
    );
    const json = /^\{$.*^\}$/ms.exec(output)?.[0];
    if (!json) throw new Error(`${command} printed: ${output.slice(-1500)}`);
    return JSON.parse(json);
  }

  async apply(): Promise<Applied> {
    for (let waits = 0; waits < MOST_WAITS; waits++) {
      const result = await this.judge.guard('recover --apply', () =>
        this.ask<Applied>('recover', '--apply', '--yes', ...this.told),
      );
      const steps = result.steps.map(
        ({ kind, server, reason, optional }) =>
          `\n    ${optional ? '(optional) ' : ''}${kind} ${server ?? ''}: ${reason}`,
      );
      const done = result.applied.map(({ kind, server }) => `${kind} ${server ?? ''}`.trim());
      this.site.tell(
        `recover --apply: master ${result.master}; did [${done.join(', ')}]; ${result.stopped ?? ''}${steps.join('')}`,
      );
      if (!result.busy) return result;
      await sleep(1000);
    }
    throw new Error('recover kept waiting for MHA');
  }

  /** Tells whether any step had something new to run. A server that is spared stays down. */
  async followToTheLetter({ steps }: Applied, spared: LabServer | undefined): Promise<boolean> {
    let hasChanged = false;
    for (const step of steps) {
      const { kind, server, statements, commands, configLines } = step;
      const key = JSON.stringify([kind, server, statements, commands, configLines]);
      if (
        kind === 'start_manager' ||
        (spared && server === spared.id && configLines.length > 0) ||
        this.followed.has(key)
      )
        continue;
      this.followed.add(key);
      await this.judge.guard(`the step ${kind}`, async () => {
        await this.run(step);
        await this.editMyCnf(step);
      });
      const changes =
        statements.length > 0 || configLines.length > 0 || commands.some((line) => !line.startsWith('mysqlbinlog'));
      if (changes && step === steps.find(isNeeded)) this.byLetter.add(kind);
      hasChanged ||= changes;
    }
    return hasChanged;
  }

  async run({ server: id, statements, commands }: StepView | ChoiceView): Promise<void> {
    const server = this.site.withId(id);
    if (statements.length > 0) {
      if (!server) throw new Error(`statements for no server: ${statements.join('; ')}`);
      const text = statements.join('; ');
      const filled = text
        .replaceAll('<repl_password>', REPL_ACCOUNT.password)
        .replaceAll('<password>', () => MHA_ACCOUNT.password);
      this.site.tell(
        `on ${id}: ${text}${await server.sql(filled).then(
          () => '',
          ({ message }) => ` FAILED: ${message}`,
        )}`,
      );
      // The step says to give it the address.
      if (text === 'SET GLOBAL read_only = 0') this.site.client.address = server;
    }
    for (const line of commands) {
      const { code, output } = await this.site.shell(
        `${line}${/^mha-exporter recover .*--apply/.test(line) ? ' --yes' : ''}`,
      );
      this.site.tell(`$ ${line}: exit ${code}${code && !line.includes(' recover ') ? `\n${output.slice(-700)}` : ''}`);
    }
  }

  async startManager({ steps }: Applied): Promise<void> {
    const line = steps.find(({ kind }) => kind === 'start_manager')?.commands.at(-1);
    if (line) await this.site.startManager(split(line).slice(1));
  }

  /** The cluster is whole again. */
  finish(): void {
    this.told = [];
    this.judge.named = undefined;
    this.followed.clear();
    if (this.site.has('persist') || this.site.has('durable'))
      for (const lines of this.site.myCnf.values())
        for (const line of lines) if (TEMPORARY_LINE.test(line)) lines.delete(line);
  }

  noteMyCnf({ server: id, configLines: [group, ...lines] }: StepView): LabServer | undefined {
    const server = group === '[mysqld]' ? this.site.withId(id) : undefined;
    for (const line of lines) if (server) this.site.myCnf.get(server)?.add(line);
    return server;
  }

  private async editMyCnf(step: StepView): Promise<void> {
    const server = this.noteMyCnf(step);
    if (server && this.site.down.has(server)) await this.site.start(server);
  }
}
