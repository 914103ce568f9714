const CLEAR_LINE = '\r\x1b[K';

type Progress = (done: number, planned: number) => void;

/** On a terminal, one line that is gone when the work ends, also by a signal. */
export async function withProgress<T>(work: (onProgress: Progress | undefined) => Promise<T>): Promise<T> {
  if (process.stderr.isTTY !== true || process.env.TERM === 'dumb') return work(undefined);
  const show = (text: string): void => void process.stderr.write(`${CLEAR_LINE}${text}`);
  const clear = (): void => show('');
  process.once('exit', clear);
  show('Checking hosts and scripts');
  try {
    return await work((done, planned) => show(`Checking hosts and scripts: ${done} of ${planned}`));
  } finally {
    process.off('exit', clear);
    clear();
  }
}
