import { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Exposition } from '../encoding/exposition.ts';
import { type Piece, pack, toGzip } from '../encoding/gzip-pieces.ts';
import type { ExpositionPacker } from '../encoding/packed-exposition.ts';
import { type Collectors, collectorsNamed } from '../fleet/collectors.ts';

export type Query = Record<string, string | string[] | undefined>;

const CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';
/** What mysqld_exporter leaves for sending the answer. */
const TIMEOUT_OFFSET_SECONDS = 0.25;

const WRITE_BYTES = 128 * 1024;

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

function* inFewWrites(parts: Iterable<Uint8Array>): Generator<Buffer> {
  let gathered: Uint8Array[] = [];
  let bytes = 0;
  for (const part of parts) {
    gathered.push(part);
    bytes += part.length;
    if (bytes < WRITE_BYTES) continue;
    yield Buffer.concat(gathered);
    [gathered, bytes] = [[], 0];
  }
  if (bytes > 0) yield Buffer.concat(gathered);
}

/** `more` is text in the same format, which follows. The answer is made as fast as the client takes it. */
export function sendMetrics(
  request: FastifyRequest,
  reply: FastifyReply,
  packer: ExpositionPacker,
  exposition: Exposition,
  more = '',
): FastifyReply {
  function* plain(): Generator<Buffer> {
    yield* exposition.chunks();
    if (more) yield Buffer.from(more);
  }
  function* pieces(): Generator<Piece> {
    yield* packer.pieces(exposition);
    if (more) yield pack(Buffer.from(more));
  }
  reply.type(CONTENT_TYPE).header('vary', 'accept-encoding');
  if (acceptsGzip(request)) reply.header('content-encoding', 'gzip');
  const body = acceptsGzip(request) ? inFewWrites(toGzip(pieces())) : plain();
  return reply.send(Readable.from(body, { objectMode: false }));
}
