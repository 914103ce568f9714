import type { Exposition } from './exposition.ts';
import { type Piece, pack } from './gzip-pieces.ts';
import { type Block, columnText, type Values } from './sample-block.ts';

/** A shorter column packs too poorly by itself. */
const FEWEST_ROWS = 20;
const PENDING_BYTES = 256 * 1024;
const MOST_BYTES_A_CHARACTER = 3;

/** By position. Undefined: the column has changed. Null: it has not, and is yet to be packed. */
type Steady = ({ readonly piece: Piece | undefined; readonly needsHeader: boolean } | null | undefined)[];

interface Remembered {
  readonly block: Block;
  readonly steady: Steady;
}

function steadySince({ block: before, steady: known }: Remembered, block: Block): Steady | undefined {
  if (block.rows.length !== before.rows.length) return undefined;
  const steady: Steady = known.map((kept) => kept ?? null);
  for (let at = 0; at < block.rows.length; at++) {
    if (block.endings[at] !== before.endings[at] || block.common[at]?.first !== before.common[at]?.first)
      return undefined;
    const row = block.rows[at] as Values;
    const old = before.rows[at] as Values;
    if (row === old) continue;
    for (let position = 0; position < steady.length; position++)
      if (row[position] !== old[position]) steady[position] = undefined;
  }
  return steady;
}

/**
 * Packs one scrape after another. Most metrics have the values on every server that they had at the scrape before, and
 * are then sent as they were packed that time. Every value is compared, so none is ever old.
 */
export class ExpositionPacker {
  private readonly last = new WeakMap<object, Remembered>();
  /** Scrapes that overlap can share it: it is empty whenever one of them pauses. */
  private readonly pending = Buffer.allocUnsafeSlow(PENDING_BYTES);
  private used = 0;

  *pieces(exposition: Exposition): Generator<Piece> {
    const steadyOf = new Map([...exposition.blocks.values()].map((block) => [block, this.compare(block)]));
    for (const family of exposition.families.values()) {
      let needsHeader = true;
      for (const column of family) {
        const steady = steadyOf.get(column.block);
        let kept = steady?.[column.position];
        if (kept === undefined) {
          const text = columnText(column, needsHeader);
          needsHeader &&= text === '';
          if (this.used + text.length * MOST_BYTES_A_CHARACTER > PENDING_BYTES && this.used > 0) yield this.flush();
          if (text.length * MOST_BYTES_A_CHARACTER > PENDING_BYTES) yield pack(Buffer.from(text));
          else this.used += this.pending.write(text, this.used);
          continue;
        }
        if (kept?.needsHeader !== needsHeader) {
          const text = columnText(column, needsHeader);
          kept = { piece: text ? pack(Buffer.from(text)) : undefined, needsHeader };
          (steady as Steady)[column.position] = kept;
        }
        if (!kept.piece) continue;
        needsHeader = false;
        if (this.used > 0) yield this.flush();
        yield kept.piece;
      }
    }
    if (this.used > 0) yield this.flush();
  }

  private flush(): Piece {
    const text = this.pending.subarray(0, this.used);
    this.used = 0;
    return pack(text);
  }

  private compare(block: Block): Steady | undefined {
    if (block.rows.length < FEWEST_ROWS) return undefined;
    const before = this.last.get(block.key);
    const width = Array.isArray(block.key) ? block.key.length : 1;
    const steady = (before && steadySince(before, block)) ?? new Array(width).fill(undefined);
    this.last.set(block.key, { block, steady });
    return steady;
  }
}
