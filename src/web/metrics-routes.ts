import type { FastifyInstance, FastifyReply } from 'fastify';
import { collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import { type Collectors, serverCollectorsOf } from '../fleet/collectors.ts';
import type { Fleet } from '../fleet/fleet.ts';
import { standaloneTarget } from '../fleet/server-access.ts';
import type { ClusterSettings } from '../fleet/settings/settings.ts';
import { formatAddress, parseAddress } from '../support/address.ts';
import { toJson } from '../support/json.ts';
import { VERSION } from '../support/package.ts';
import type { Results } from './results.ts';
import { type Query, requestedCollectors, scrapeTimeoutMs, sendMetrics } from './scrape.ts';

const MHA_COLLECTORS = ['mha', 'readiness'];

function processRegistry(): Registry {
  const registry = new Registry();
  // Sampling the event loop every 10 ms, the default, would be most of what an idle exporter costs.
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 1000 });
  // Gauges named like counters, which promtool rejects; each has a twin without the suffix.
  for (const kind of ['handles', 'requests', 'resources']) registry.removeSingleMetric(`nodejs_active_${kind}_total`);
  const labelNames = ['version'];
  new Gauge({ name: 'mha_exporter_build_info', help: 'Always 1.', labelNames, registers: [registry] }).set(
    { version: VERSION },
    1,
  );
  return registry;
}

function refuse(reply: FastifyReply, message: string): FastifyReply {
  return reply.code(400).type('text/plain; charset=utf-8').send(`${message}\n`);
}

function onlyServerCollectors(collectors: Collectors): Collectors {
  return new Set([...collectors].filter((name) => !MHA_COLLECTORS.includes(name)));
}

async function discoveryTargets(fleet: Fleet, exporter: string): Promise<object[]> {
  const { configs, settings } = await fleet.configs();
  const target = (instance: string, labels: Record<string, string>): object => ({
    targets: [exporter],
    labels: { __metrics_path__: '/probe', instance, ...labels },
  });
  const serverTarget = (id: string, { collectors }: ClusterSettings, labels: Record<string, string>): object[] =>
    serverCollectorsOf(onlyServerCollectors(collectors)).length > 0
      ? [target(id, { __param_target: id, __meta_mha_kind: 'server', ...labels })]
      : [];
  const clusters = configs.flatMap((config) => {
    const { name, servers } = config;
    const applied = settings.of(config);
    const labels = { ...applied.labels, __param_cluster: name, __meta_mha_cluster: name };
    // The servers are targets of their own, so the cluster's target leaves their series out.
    const own = target(name, { ...labels, __param_collectors: MHA_COLLECTORS.join(','), __meta_mha_kind: 'cluster' });
    return [
      ...(applied.collectors.has('mha') ? [own] : []),
      ...servers.flatMap(({ id }) => serverTarget(id, applied, labels)),
    ];
  });
  const { base } = settings;
  const others = fleet.options.standalone.flatMap((server) =>
    serverTarget(standaloneTarget(server).id, base, base.labels),
  );
  return [...clusters, ...others];
}

export function addMetricsRoutes(app: FastifyInstance, fleet: Fleet, results: Results): void {
  const registry = processRegistry();
  const { timeoutMs: ownTimeoutMs } = fleet.options;
  const requestedBy = (query: Query): Collectors => requestedCollectors(query, fleet.settings.refresh().enabled);

  app.get<{ Querystring: Query }>('/metrics', async (request, reply) => {
    const collectors = requestedBy(request.query);
    const samples = await results.samples({ collectors, timeoutMs: scrapeTimeoutMs(request, ownTimeoutMs) });
    return sendMetrics(request, reply, samples ?? [], await registry.metrics());
  });

  app.get<{ Querystring: Query }>('/probe', async (request, reply) => {
    const { target, cluster } = request.query;
    if (Array.isArray(target) || Array.isArray(cluster) || !(target || cluster)) {
      return refuse(reply, 'Give one target=HOST:PORT or one cluster=NAME. /sd lists them.');
    }
    const address = target ? parseAddress(target, 3306) : undefined;
    const requested = requestedBy(request.query);
    // Only what discovery finds is ever contacted, so a request cannot send a password elsewhere.
    const samples = await results.samples({
      cluster: cluster || undefined,
      server: address ? formatAddress(address.host, address.port) : target || undefined,
      collectors: target ? onlyServerCollectors(requested) : requested,
      timeoutMs: scrapeTimeoutMs(request, ownTimeoutMs),
    });
    if (!samples) return refuse(reply, 'No such target or cluster was discovered. /sd lists those that were.');
    return sendMetrics(request, reply, samples);
  });

  app.get('/sd', async (request, reply) =>
    reply.type('application/json').send(toJson(await discoveryTargets(fleet, request.host))),
  );
}
