import { parseDuration } from '../../../support/duration.ts';
import { didYouMean, shorten } from '../../../support/text.ts';

export type Path = readonly (string | number)[];

/** A mistake in a query's definition, and the keys that lead to it. */
export class QueryError extends Error {
  constructor(
    readonly path: Path,
    message: string,
  ) {
    super(message);
  }
}

const LONGEST_SECONDS = 24 * 86_400;

/** A part of the file, whose scalars are all text, with checked ways to read it. */
export class Entry {
  constructor(
    private readonly value: unknown,
    readonly path: Path = [],
  ) {}

  get isText(): boolean {
    return typeof this.value === 'string';
  }

  fail(problem: string): never {
    const key = this.path.findLast((step) => typeof step === 'string');
    throw new QueryError(this.path, `${key ?? 'the query'} ${problem}`);
  }

  pairs(): [string, Entry][] {
    if (!(this.value instanceof Map)) this.fail('has to hold indented lines of the form key: value');
    return [...this.value].map(([key, value]) => [String(key), new Entry(value, [...this.path, String(key)])]);
  }

  /** A misspelt key would otherwise be passed over in silence. */
  keys<Key extends string>(...known: Key[]): Partial<Record<Key, Entry>> {
    const pairs = this.pairs();
    const [key, entry] = pairs.find(([each]) => !known.includes(each as Key)) ?? [];
    entry?.fail(`is not a key here.${didYouMean(key ?? '', known)} Choose from ${known.join(', ')}`);
    return Object.fromEntries(pairs) as Partial<Record<Key, Entry>>;
  }

  /** One item needs no list around it. */
  list(): Entry[] {
    return Array.isArray(this.value) ? this.value.map((item, at) => new Entry(item, [...this.path, at])) : [this];
  }

  text(): string {
    if (typeof this.value !== 'string' || !this.value.trim()) this.fail('has to be a text that is not empty');
    return this.value.trim();
  }

  choice<Word extends string>(...words: Word[]): Word {
    return words.find((word) => word === this.text().toLowerCase()) ?? this.refuse(`one of ${words.join(', ')}`);
  }

  name(): string {
    const isName = /^[a-zA-Z]\w{0,199}$/.test(this.text());
    return isName ? this.text() : this.refuse('a letter, and then letters, digits or _');
  }

  number(isFit: (value: number) => boolean = Number.isFinite, wanted = 'a number'): number {
    return isFit(Number(this.text())) ? Number(this.text()) : this.refuse(wanted);
  }

  seconds(): number {
    const seconds = (parseDuration(this.text()) ?? 0) / 1000;
    return seconds > 0 && seconds <= LONGEST_SECONDS ? seconds : this.refuse('a time above zero, such as 30s or 5m');
  }

  private refuse(wanted: string): never {
    this.fail(`is "${shorten(this.text(), 60)}". Write ${wanted}`);
  }
}
