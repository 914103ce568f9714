import fastify, { type FastifyInstance } from 'fastify';
import type { Fleet } from '../fleet/fleet.ts';
import { messageOf } from '../support/errors.ts';
import type { Log } from '../support/log.ts';
import { addMetricsRoutes } from './metrics-routes.ts';
import type { Results } from './results.ts';
import { addStatusRoutes } from './status-routes.ts';

const REQUEST_TIMEOUT_MS = 30_000;
/** A client that stops reading would otherwise hold its samples in memory for ever. */
const IDLE_SOCKET_MS = 120_000;

export async function createApp(
  fleet: Fleet,
  results: Results,
  log: Log,
  webConfigFile?: string,
): Promise<FastifyInstance> {
  const webConfig = webConfigFile ? (await import('./web-config.ts')).readWebConfig(webConfigFile) : undefined;
  const app = fastify({
    https: webConfig?.tls ?? null,
    requestTimeout: REQUEST_TIMEOUT_MS,
    connectionTimeout: IDLE_SOCKET_MS + fleet.options.timeoutMs,
  });

  app.addHook('onRequest', async (_request, reply) => {
    reply.header('x-content-type-options', 'nosniff').header('cache-control', 'no-store');
  });
  if (webConfigFile && webConfig)
    (await import('./access-control.ts')).addAccessControl(app, webConfigFile, webConfig, log);
  app.setErrorHandler((error: Error & { statusCode?: number }, request, reply) => {
    const status = error.statusCode ?? 500;
    if (status >= 500) log(`${request.routeOptions.url} failed: ${messageOf(error)}`);
    return reply.code(status).type('text/plain; charset=utf-8').send('The request failed.\n');
  });
  app.get('/-/healthy', (_request, reply) => reply.type('text/plain; charset=utf-8').send('Healthy\n'));
  addMetricsRoutes(app, fleet, results);
  addStatusRoutes(app, results);
  return app;
}
