import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { createGzip } from 'node:zlib';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { exposition } from '../encoding/exposition.ts';
import type { Samples } from '../encoding/samples.ts';
import { type Collectors, collectorsNamed } from '../fleet/collectors.ts';

export type Query = Record<string, string | string[] | undefined>;

const CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';
/** What mysqld_exporter leaves for sending the answer. */
const TIMEOUT_OFFSET_SECONDS = 0.25;

const WRITE_BYTES = 512 * 1024;
const MOST_BYTES_A_CHARACTER = 3;
// A line repeats the one before it, so the quickest level packs well.
const PACKING = { level: 1, chunkSize: 64 * 1024 };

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

/** All the text passes through one buffer: a new one for each piece would stay until V8 next collects. */
function gzipped(texts: Iterable<string>): Readable {
  const gzip = createGzip(PACKING);
  const write = promisify((bytes: Buffer, done: (error?: Error | null) => void) => gzip.write(bytes, done));
  const buffer = Buffer.allocUnsafeSlow(WRITE_BYTES);
  const feed = async (): Promise<void> => {
    let used = 0;
    for (const text of texts) {
      const mostBytes = text.length * MOST_BYTES_A_CHARACTER;
      if (used + mostBytes > WRITE_BYTES) {
        await write(buffer.subarray(0, used));
        used = 0;
      }
      if (mostBytes > WRITE_BYTES) await write(Buffer.from(text));
      else used += buffer.write(text, used);
    }
    gzip.end(buffer.subarray(0, used));
  };
  feed().catch((error) => gzip.destroy(error));
  return gzip;
}

/** `more` is text in the same format, which follows. The answer is made as fast as the client takes it. */
export function sendMetrics(
  request: FastifyRequest,
  reply: FastifyReply,
  samples: readonly Samples[],
  more = '',
): FastifyReply {
  function* texts(): Generator<string> {
    yield* exposition(samples);
    if (more) yield more;
  }
  reply.type(CONTENT_TYPE).header('vary', 'accept-encoding');
  if (!acceptsGzip(request)) return reply.send(Readable.from(texts(), { objectMode: false }));
  return reply.header('content-encoding', 'gzip').send(gzipped(texts()));
}
