import { Deadline } from '../support/deadline.ts';

/** How much of a cluster there is time for. Its manager is read in any case. */
export type Depth = 'everything' | 'verdict' | 'manager';

/** The first clusters pay for loading and compiling, so their speed says little. */
const WARM_UP_SHARE = 0.25;
/** Reporting a cluster that was not read still takes this share of the time of reading it. */
const REPORTING_SHARE = 0.05;
/** A cluster takes turns with the others that are under way, so it lasts as long as several. */
const TURNS_TO_FINISH = 6;

const ANSWER_MS_FOR_EACH_CLUSTER = 1.5;
/** Of the time that the configs and managers took, which shows how slow this host is right now. */
const ANSWER_SHARE = 0.7;

/** The deadline for the servers. The answer has to be made and written after the last of them. */
export function leavingTimeToAnswer({ remainingMs, totalMs }: Deadline, clusters: number): Deadline {
  const usualMs = Math.min(clusters * ANSWER_MS_FOR_EACH_CLUSTER, totalMs / 4);
  // With few clusters, that time went into starting or waiting.
  const measuredMs = Math.min((totalMs - remainingMs) * ANSWER_SHARE, usualMs * 4);
  return Deadline.in(Math.max(0, remainingMs - Math.max(usualMs, measuredMs)));
}

/** Gives up statistics, and then servers, when the clusters so far show that the rest would miss the deadline. */
export class Pace {
  private startedAt: number | undefined;
  private started = 0;
  private isOver = false;

  constructor(
    private readonly clusters: number,
    private readonly deadline: Deadline,
  ) {}

  /** For the cluster whose turn has come. */
  next(): Depth {
    this.startedAt ??= performance.now();
    const elapsedMs = performance.now() - this.startedAt;
    const { remainingMs } = this.deadline;
    const isMeasured = this.started > TURNS_TO_FINISH && elapsedMs > (elapsedMs + remainingMs) * WARM_UP_SHARE;
    const eachMs = isMeasured ? elapsedMs / this.started : 0;
    const waiting = Math.max(0, this.clusters - this.started++);
    this.isOver ||= remainingMs <= eachMs * (TURNS_TO_FINISH + waiting * REPORTING_SHARE);
    if (this.isOver) return 'manager';
    return eachMs * (TURNS_TO_FINISH + waiting) > remainingMs ? 'verdict' : 'everything';
  }
}
