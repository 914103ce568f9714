import { Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { exposition } from '../encoding/exposition.ts';
import type { Samples } from '../encoding/samples.ts';
import { type Collectors, collectorsNamed } from '../fleet/collectors.ts';

export type Query = Record<string, string | string[] | undefined>;

const CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';
/** What mysqld_exporter leaves for sending the answer. */
const TIMEOUT_OFFSET_SECONDS = 0.25;

// A line repeats the one before it, so the quickest level packs well.
const PACKING = { level: 1 };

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

/** Another thread packs each chunk while this one makes the next. */
function gzipped(chunks: Iterable<Buffer>): Readable {
  const gzip = createGzip(PACKING);
  const feed = async (): Promise<void> => {
    let packing: Promise<unknown> | undefined;
    for (const chunk of chunks) {
      await packing;
      if (gzip.destroyed) return;
      packing = new Promise((resolve) => gzip.write(chunk, resolve));
    }
    gzip.end();
  };
  feed().catch((error) => gzip.destroy(error));
  return gzip;
}

function* copies(chunks: Iterable<Buffer>): Generator<Buffer> {
  for (const chunk of chunks) yield Buffer.from(chunk);
}

/** `more` is text in the same format, which follows. The answer is made as fast as the client takes it. */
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
  if (!acceptsGzip(request)) return reply.send(Readable.from(copies(chunks()), { objectMode: false }));
  return reply.header('content-encoding', 'gzip').send(gzipped(chunks()));
}
