import { cpus } from 'node:os';

export const show = (value: number, unit: string): string => `${value.toFixed(value < 100 ? 2 : 0)} ${unit}`;

export function reportHeading(): void {
  console.log(`${cpus().length} cores of ${cpus()[0]?.model}, Node ${process.version}\n`);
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
  console.log(`| ${[work, ours, other, result, `${target}${isMet ? '' : ' MISSED'}`].join(' | ')} |`);
  if (!isMet) process.exitCode = 1;
}

export function reportShare(work: string, ours: number, peer: number, share: number): void {
  report(work, show(ours, 'ms'), show(peer, 'ms'), `1/${(peer / ours).toFixed(1)}`, `1/${share}`, ours * share <= peer);
}
