import { messageOf } from '../support/errors.ts';
import type { Log } from '../support/log.ts';

/** MHA goes on after 0 and 10, but claims success only after 0. */
export const EXIT = { done: 0, goOnWithout: 10, failed: 20 } as const;

export interface StepOptions {
  readonly log: Log;
  readonly isDryRun: boolean;
  /** Aborts when we are told to stop. Only work that can be rolled back heeds it. */
  readonly signal: AbortSignal;
}

/** A step's work may resolve to a remark for the log. */
type Work = () => Promise<unknown>;

/** Runs a hook's steps in the open, and knows how to take back what they changed. */
export class Steps {
  private readonly undos: { what: string; work: Work }[] = [];

  constructor(private readonly options: StepOptions) {}

  get signal(): AbortSignal {
    return this.options.signal;
  }

  async run(what: string, work: Work): Promise<void> {
    if (this.options.isDryRun) return this.options.log(`Would ${what}`);
    await this.perform(what, work);
  }

  /** A step that the rest can do without. */
  async attempt(what: string, work: Work): Promise<boolean> {
    try {
      await this.run(what, work);
      return true;
    } catch (error) {
      this.warn(messageOf(error));
      return false;
    }
  }

  /** Call it before making the change, since a change that seems to fail may still take effect. */
  onRollback(what: string, work: Work): void {
    this.undos.unshift({ what, work });
  }

  /** Last change first. One that cannot be undone does not keep the others. */
  async rollBack(): Promise<void> {
    const failed: string[] = [];
    for (const { what, work } of this.undos) {
      await this.perform(`${what} (rollback)`, work).catch((error) => {
        this.warn(messageOf(error));
        failed.push(what);
      });
    }
    if (failed.length > 0) this.warn(`The rollback is incomplete. Left for you to do: ${failed.join('; ')}.`);
    else this.options.log(this.undos.length > 0 ? 'Every change was rolled back.' : 'Nothing was changed.');
  }

  note(message: string): void {
    this.options.log(message);
  }

  warn(message: string): void {
    this.options.log(`Warning: ${message}`);
  }

  private async perform(what: string, work: Work): Promise<void> {
    this.options.log(`Step: ${what}`);
    try {
      const remark = await work();
      this.options.log(`  done${typeof remark === 'string' ? `: ${remark}` : ''}`);
    } catch (error) {
      throw new Error(`Could not ${what}: ${messageOf(error)}`, { cause: error });
    }
  }
}
