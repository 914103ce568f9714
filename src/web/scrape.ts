import { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { exposition } from '../encoding/exposition.ts';
import { gzip } from '../encoding/gzip.ts';
import type { Samples } from '../encoding/samples.ts';
import { type Collectors, collectorsNamed } from '../fleet/collectors.ts';

export type Query = Record<string, string | string[] | undefined>;

const CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';
/** What mysqld_exporter leaves for sending the answer. */
const TIMEOUT_OFFSET_SECONDS = 0.25;

/** The reading ends by our own timeout or by the scraper's, whichever is first. */
export function scrapeTimeoutMs(request: FastifyRequest, ownMs: number): number {
  const seconds = Number(request.headers['x-prometheus-scrape-timeout-seconds']) - TIMEOUT_OFFSET_SECONDS;
  return seconds > 0 ? Math.min(ownMs, seconds * 1000) : ownMs;
}

/** `collect[]` narrows what is enabled; as in mysqld_exporter, a list that matches nothing changes nothing. */
export function requestedCollectors(query: Query, enabled: Collectors): Collectors {
  // `collectors` says the same in a form that can be a target label in Prometheus 2.
  const words = [query['collect[]'] ?? [], query.collectors ?? []].flat().flatMap((list) => list.split(','));
  const narrowed = words.flatMap(collectorsNamed).filter((name) => enabled.has(name));
  return narrowed.length > 0 ? new Set(narrowed) : enabled;
}

function acceptsGzip(request: FastifyRequest): boolean {
  const offers = String(request.headers['accept-encoding'] ?? '').split(',');
  return offers.some((offer) => /^gzip(?:;q=(?!0(?:\.0*)?$)[\d.]+)?$/i.test(offer.replaceAll(' ', '')));
}

function* copies(chunks: Iterable<Buffer>): Generator<Buffer> {
  for (const chunk of chunks) yield Buffer.from(chunk);
}

/** `more` is text in the same format, which follows. */
export function sendMetrics(
  request: FastifyRequest,
  reply: FastifyReply,
  samples: readonly Samples[],
  more = '',
): FastifyReply {
  function* chunks(): Generator<Buffer> {
    yield* exposition(samples);
    if (more) yield Buffer.from(more);
  }
  reply.type(CONTENT_TYPE).header('vary', 'accept-encoding');
  if (acceptsGzip(request)) return reply.header('content-encoding', 'gzip').send(gzip(chunks()));
  return reply.send(Readable.from(copies(chunks()), { objectMode: false }));
}
