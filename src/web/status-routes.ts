import { readFileSync } from 'node:fs';
import type { FastifyInstance } from 'fastify';
import type { Fleet } from '../fleet/fleet.ts';
import { toJson } from '../support/json.ts';
import { packagePath } from '../support/package.ts';
import { fleetStatus } from '../views/status-model.ts';

const FILES = [
  ['/', 'index.html', 'text/html'],
  ['/page.js', 'page.js', 'text/javascript'],
  ['/page.css', 'page.css', 'text/css'],
] as const;
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'";

export function addStatusRoutes(app: FastifyInstance, fleet: Fleet): void {
  for (const [route, file, type] of FILES) {
    const content = readFileSync(packagePath('dist', 'page', file));
    app.get(route, (_request, reply) =>
      reply
        .type(`${type}; charset=utf-8`)
        .header('content-security-policy', reply.getHeader('content-security-policy') ?? POLICY)
        .send(content),
    );
  }
  const request = { collectors: new Set(['mha']), ifEnabled: new Set(['readiness']) };
  app.get('/api/status', async (_request, reply) => {
    const status = fleetStatus(await fleet.read(request));
    return reply.type('application/json; charset=utf-8').send(toJson(status));
  });
}
