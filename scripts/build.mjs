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
for (const name of programs) chmodSync(`dist/${name}.js`, 0o755);
