import type { Replica } from '../situation.ts';
import { type Obstacle, possible } from './obstacle.ts';

const FILTER_COLUMN = /^replicate_(wild_)?(do|ignore)_(db|table)$/;

/** The filters of a new master. Those that a given replica shares cannot make the two differ. */
export function* filterObstacles({ id, channel }: Replica, replica?: Replica): Generator<Obstacle> {
  const [name] =
    Object.entries(channel.columns).find(
      ([column, value]) => value && FILTER_COLUMN.test(column) && value !== replica?.channel.columns[column],
    ) ?? [];
  if (name) yield possible('filtered_candidate', id, `${id} leaves out part of the master's data, by ${name}`);
}
