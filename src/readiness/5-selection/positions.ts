import { binlogFileNumber } from '../../mysql/collectors/coded/binlog.ts';
import type { Replica } from '../cluster-state.ts';

/** A place in the master's binary log. */
export interface Position {
  readonly file: string;
  readonly offset: number;
}

/** What a working thread gets through in the seconds that MHA takes to declare the master dead. */
const SMALL_BACKLOG_BYTES = 16 * 1024 * 1024;

export function received({ channel: { columns } }: Replica): Position {
  return { file: columns.master_log_file ?? '', offset: Number(columns.read_master_log_pos) };
}

export function applied({ channel: { columns } }: Replica): Position {
  return { file: columns.relay_master_log_file ?? '', offset: Number(columns.exec_master_log_pos) };
}

/** As MHA does, it compares file names as text. */
export function compare(a: Position, b: Position): number {
  return a.file === b.file ? a.offset - b.offset : a.file < b.file ? -1 : 1;
}

export function furthest(positions: readonly Position[]): Position | undefined {
  return positions.toSorted(compare).at(-1);
}

export function isCloseBehind(position: Position, front: Position): boolean {
  if (position.file === front.file) return front.offset - position.offset <= SMALL_BACKLOG_BYTES;
  const isOneFileBehind = binlogFileNumber(front.file) === (binlogFileNumber(position.file) ?? 0) + 1;
  return isOneFileBehind && front.offset <= SMALL_BACKLOG_BYTES;
}

/** It receives nothing, and already lacks something that the other has. */
export function isLeftOut(replica: Replica, other: Replica): boolean {
  return !replica.channel.ioRunning && compare(received(replica), received(other)) < 0;
}
