import type { Command } from 'commander';

/** Each command's module is loaded only when it is called, so that none pays for another's libraries. */
export type Runner = () => Promise<{ run(flags: never, operands: string[]): Promise<number> }>;
export type Define = (name: string, description: string, load: Runner, parent?: Command) => Command;
