import type { Line } from './layout.ts';

type Item = NonNullable<Line['item']>;

/** Rows move as they are sorted, and the cursor has to stay on the thread that it was put on. */
function identity({ table, row }: Item): string {
  return JSON.stringify([
    table.id,
    row.cxn,
    row.mysql_thread_id,
    row.blocking_thread,
    row.waiting_thread,
    row.cluster,
    row.server,
    row.channel_name,
  ]);
}

/** The cursor, and the part of the lines that is on the screen. */
export class Viewport {
  skippedColumns = 0;
  private lines: readonly Line[] = [];
  private cursor = -1;
  private top = 0;
  private hasMoved = false;

  get selected(): Item | undefined {
    return this.lines[this.cursor]?.item;
  }

  setLines(lines: readonly Line[]): void {
    const wanted = this.hasMoved && this.selected && identity(this.selected);
    const stops = lines.flatMap(({ item }, index) => (item ? [{ item, index }] : []));
    const same = stops.filter(({ item }) => wanted && identity(item) === wanted);
    const nearest = (same.length > 0 ? same : stops).toSorted(
      (a, b) => Math.abs(a.index - this.cursor) - Math.abs(b.index - this.cursor),
    );
    this.cursor = (this.hasMoved ? nearest[0] : stops.find(({ item }) => !item.table.isHeader))?.index ?? -1;
    this.lines = lines;
  }

  /** False if the key is not one that moves. */
  move(key: string, height: number): boolean {
    if (key === 'LEFT' || key === 'RIGHT') {
      this.skippedColumns = Math.max(0, Math.min(20, this.skippedColumns + (key === 'LEFT' ? -1 : 1)));
      return true;
    }
    const steps = new Map(
      Object.entries({
        UP: -1,
        DOWN: 1,
        PAGE_UP: -height,
        PAGE_DOWN: height,
        HOME: -this.lines.length,
        END: this.lines.length,
      }),
    ).get(key);
    if (steps === undefined) return false;
    const stops = this.lines.flatMap(({ item }, index) => (item ? index : []));
    this.cursor = stops[Math.max(0, Math.min(stops.length - 1, stops.indexOf(this.cursor) + steps))] ?? -1;
    this.hasMoved = true;
    return true;
  }

  visible(height: number): { line: Line; isSelected: boolean }[] {
    // Two lines above the cursor stay in view, which at the top of a table are its headings.
    this.top = Math.max(
      0,
      Math.min(Math.max(this.top, this.cursor - height + 1), this.cursor - 2, this.lines.length - height),
    );
    return this.lines
      .slice(this.top, this.top + height)
      .map((line, index) => ({ line, isSelected: this.top + index === this.cursor }));
  }

  /** Such as `1-22/80`, when not everything fits. */
  position(height: number): string {
    return this.lines.length > height ? `${this.top + 1}-${this.top + height}/${this.lines.length}` : '';
  }
}
