import { setMaxListeners } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pLimit from 'p-limit';

/** Plays so many cases at once, and prints each as it ends. `evidenceFolder` gives a new folder for its logs. */
export function playAll<Case, Played>(
  cases: readonly Case[],
  jobs: number,
  play: (each: Case, evidenceFolder: () => string) => Promise<Played>,
  describe: (played: Played) => string,
): Promise<Played[]> {
  // Exiting is what makes each lab clean up.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(130));
  process.stdout.on('error', () => process.exit(130));
  setMaxListeners(jobs + 10, process);
  let evidence: string | undefined;
  const playOne = async (each: Case, index: number): Promise<Played> => {
    const played = await play(each, () => {
      evidence ??= mkdtempSync(join(tmpdir(), 'mha-drill-'));
      return join(evidence, String(index + 1));
    });
    console.log(describe(played));
    return played;
  };
  const limit = pLimit(jobs);
  return Promise.all(cases.map((each, index) => limit(playOne, each, index)));
}
