import { readFileSync } from 'node:fs';
import type { FastifyInstance } from 'fastify';
import { toJson } from '../support/json.ts';
import { packagePath } from '../support/package.ts';
import type { Results } from './results.ts';

const FILES = [
  ['/', 'index.html', 'text/html'],
  ['/page.js', 'page.js', 'text/javascript'],
  ['/page.css', 'page.css', 'text/css'],
] as const;
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'";

export function addStatusRoutes(app: FastifyInstance, results: Results): void {
  for (const [route, file, type] of FILES) {
    const content = readFileSync(packagePath('dist', 'page', file));
    app.get(route, (_request, reply) =>
      reply
        .type(`${type}; charset=utf-8`)
        .header('content-security-policy', reply.getHeader('content-security-policy') ?? POLICY)
        .send(content),
    );
  }
  app.get('/api/status', async (_request, reply) =>
    reply.type('application/json; charset=utf-8').send(toJson(await results.status())),
  );
}
