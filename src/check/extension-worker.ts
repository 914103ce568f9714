import { pathToFileURL } from 'node:url';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import type { CheckContext, CheckExtension } from './api.ts';
import type { ExtensionJob, ExtensionMessage } from './extension.ts';
import { createReport } from './report.ts';
import { CounterState } from './state.ts';

type Answer = { id: number; rows: Awaited<ReturnType<CheckContext['query']>>; error?: string };

const port = parentPort as MessagePort;
const { file, thresholds, state: stateSettings, ...about } = workerData as ExtensionJob;
const { findings, ...report } = createReport(thresholds);
const state = new CounterState(stateSettings);
const waiting: ((answer: Answer) => void)[] = [];
const send = (message: ExtensionMessage): void => port.postMessage(message);
port.on('message', (answer: Answer) => waiting[answer.id]?.(answer));

const extension: CheckExtension | undefined = (await import(pathToFileURL(file).href)).default;
if (typeof extension !== 'function') throw new Error(`${file} has no function as its default export`);
await extension({
  ...about,
  ...report,
  differences: (counters) => state.differences(counters),
  query: (sql, values) =>
    new Promise((resolve, reject) => {
      const id =
        waiting.push(({ rows, error }) => (error === undefined ? resolve(rows) : reject(new Error(error)))) - 1;
      send({ id, sql, values: values && [...values] });
    }),
});
if (findings.messages.length === 0) report.add('unknown', 'the extension added no message');
send({ findings });
