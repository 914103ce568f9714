const GENERATION_MS = 15 * 60_000;

/** Forgets what nobody has asked for in a long while. */
export class ExpiringMap<T> {
  private current = new Map<string, T>();
  private previous = new Map<string, T>();
  private turnedAt = performance.now();

  get(key: string): T | undefined {
    if (performance.now() - this.turnedAt > GENERATION_MS) {
      [this.previous, this.current, this.turnedAt] = [this.current, new Map(), performance.now()];
    }
    const value = this.current.get(key) ?? this.previous.get(key);
    if (value !== undefined) this.set(key, value);
    return value;
  }

  set(key: string, value: T): void {
    this.current.set(key, value);
  }
}
