import { cpus } from 'node:os';

export const show = (value: number, unit: string): string =>
  `${value.toFixed(value < 10 ? 2 : value < 100 ? 1 : 0)} ${unit}`;

export function reportHeading(title: string): void {
  console.log(`\n${title}; ${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.version}\n`);
  console.log('| work | ours | other | result | target, at most |\n| --- | --- | --- | --- | --- |');
}

export function report(
  work: string,
  ours: string,
  other: string,
  result: string,
  target: string,
  isMet: boolean,
): void {
  console.log(`| ${[work, ours, other, result, `${target}${isMet ? '' : ', **missed**'}`].join(' | ')} |`);
  if (!isMet) process.exitCode = 1;
}

const ratio = (ours: number, other: number): string =>
  ours <= other ? `1/${(other / ours).toFixed(1)}` : `${(ours / other).toFixed(1)} times`;

export function reportLimit(work: string, ours: number, unit: string, limit?: number): void {
  report(work, show(ours, unit), '', '', limit ? `${limit} ${unit}` : '', !limit || ours <= limit);
}

/** Two runs of one build differ by up to this factor. */
const NOISE = 1.05;

export function reportNoWorse(work: string, ours: number, earlier: number, unit: string): void {
  const result = `${(ours / earlier).toFixed(2)} times`;
  report(
    `${work}, beside the earlier build`,
    show(ours, unit),
    show(earlier, unit),
    result,
    `${NOISE} times`,
    ours <= earlier * NOISE,
  );
}

export function reportShare(work: string, ours: number, peer: number, share?: number): void {
  report(
    work,
    show(ours, 'ms'),
    show(peer, 'ms'),
    ratio(ours, peer),
    share ? `1/${share}` : '',
    !share || ours * share <= peer,
  );
}
