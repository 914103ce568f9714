import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '../processes.ts';
import type { LabServer } from '../server.ts';

const LOAD_PAUSE_MS = 20;
/** A commit that semi-sync holds up for this many looks in a row has no replica to answer it. */
const LOOKS_AT_A_HELD_COMMIT = 10;

/** The application: it writes to the master, and remembers what the master acknowledged. */
export class Commits {
  readonly acknowledged: number[] = [];
  /** How many of those, from the first, are known to have reached a replica that the config lists. */
  shipped = 0;
  private count = 0;
  private load: Promise<unknown> | undefined;
  private loading = false;

  constructor(private readonly master: LabServer) {}

  /** Resolves when the master has answered, or when semi-sync keeps it from answering. */
  run(statements: string): Promise<void> {
    return this.answeredOrHeld(this.master.sql(statements));
  }

  write(): Promise<void> {
    return this.answeredOrHeld(this.insert((statement) => this.master.sql(statement)));
  }

  async startLoad(): Promise<void> {
    const connection = await this.master.connect();
    this.loading = true;
    const keepWriting = async (): Promise<void> => {
      while (this.loading) {
        await this.insert((statement) => connection.query(statement));
        await sleep(LOAD_PAUSE_MS);
      }
    };
    // It ends with an error when the master dies under it.
    this.load = keepWriting()
      .catch(() => {})
      .finally(() => connection.destroy());
  }

  async stopLoad(): Promise<void> {
    this.loading = false;
    if (this.load) await this.answeredOrHeld(this.load);
  }

  private async insert(send: (statement: string) => Promise<unknown>): Promise<void> {
    const value = ++this.count;
    await send(`INSERT INTO app.t (v) VALUES (${value})`);
    this.acknowledged.push(value);
  }

  private async answeredOrHeld(work: Promise<unknown>): Promise<void> {
    let [answered, looks] = [false, 0];
    const held = waitFor('the master to answer', async () => {
      if (answered) return true;
      const threads = await this.master.sql('SHOW PROCESSLIST');
      looks = threads.some(({ State }) => /semi-sync ACK/i.test(State ?? '')) ? looks + 1 : 0;
      return looks >= LOOKS_AT_A_HELD_COMMIT;
    });
    await Promise.race([work, held]).finally(() => {
      answered = true;
    });
  }
}
