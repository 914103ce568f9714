import { Transform } from 'node:stream';
import { constants, createGzip } from 'node:zlib';
import type { FastifyReply, FastifyRequest } from 'fastify';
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

/** Waits until each chunk has been taken in, since the next one overwrites it. */
async function feed(stream: Transform, chunks: Iterable<Buffer>): Promise<void> {
  for (const chunk of chunks)
    await new Promise<void>((resolve, reject) => stream.write(chunk, (error) => (error ? reject(error) : resolve())));
  stream.end();
}

export function sendMetrics(request: FastifyRequest, reply: FastifyReply, chunks: Iterable<Buffer>): FastifyReply {
  reply.type(CONTENT_TYPE).header('vary', 'accept-encoding');
  if (acceptsGzip(request)) reply.header('content-encoding', 'gzip');
  const body = acceptsGzip(request)
    ? createGzip({ level: constants.Z_BEST_SPEED, chunkSize: 64 * 1024 })
    : new Transform({ transform: (chunk: Buffer, _encoding, done) => done(null, Buffer.from(chunk)) });
  feed(body, chunks).catch((error) => body.destroy(error));
  return reply.send(body);
}
