import { createHash } from 'node:crypto';

/** Random choices that a seed gives again. */
export class Dice {
  private throws = 0;

  constructor(private readonly seed: number) {}

  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  pick<T>(items: readonly T[]): T {
    return items[Math.floor(this.fraction() * items.length)] as T;
  }

  private fraction(): number {
    return (
      createHash('sha256')
        .update(`${this.seed} ${this.throws++}`)
        .digest()
        .readUInt32BE() /
      2 ** 32
    );
  }
}
