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

export function reportShare(work: string, ours: number, peer: number, share?: number): void {
  const result = ours <= peer ? `1/${(peer / ours).toFixed(1)}` : `${(ours / peer).toFixed(1)} times`;
  report(work, show(ours, 'ms'), show(peer, 'ms'), result, share ? `1/${share}` : '', !share || ours * share <= peer);
}
