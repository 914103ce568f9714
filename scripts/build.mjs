import { chmodSync, readdirSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

const programs = readdirSync('src/bin').map((file) => file.replace(/\.ts$/, ''));

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: programs.map((name) => `src/bin/${name}.ts`),
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  logLevel: 'warning',
});
await build({
  entryPoints: ['page.ts', 'page.css', 'index.html'].map((file) => `src/web/page/${file}`),
  outdir: 'dist/page',
  bundle: true,
  format: 'esm',
  loader: { '.html': 'copy' },
  target: 'es2022',
  logLevel: 'warning',
});
for (const name of programs) chmodSync(`dist/${name}.js`, 0o755);
