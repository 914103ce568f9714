import { chmodSync, copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

// Every command loads these, and finding their many files would take longer than a short command's work.
const INLINED = ['commander', 'fast-glob', 'fastest-levenshtein', 'ini', 'p-limit', 'picomatch', 'shlex'];

const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const programs = readdirSync('src/bin').map((file) => file.replace(/\.ts$/, ''));

rmSync('dist', { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: [...programs.map((name) => `src/bin/${name}.ts`), 'src/check/extension-worker.ts'],
  entryNames: '[name]',
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  external: Object.keys(dependencies).filter((name) => !INLINED.includes(name)),
  banner: {
    js: "import { createRequire as requireFor } from 'node:module'; const require = requireFor(import.meta.url);",
  },
  metafile: true,
  logLevel: 'warning',
});
for (const name of programs) chmodSync(`dist/${name}.js`, 0o755);

// These files hold types alone, so each is its own declaration file.
for (const name of ['check', 'top']) copyFileSync(`src/${name}/api.ts`, `dist/${name}.d.ts`);

const inlinedFolders = new Set(
  Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []),
);
const licences = [...inlinedFolders].sort().flatMap((folder) => {
  const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  return file ? `${folder.replace(/^.*node_modules\//, '')}\n\n${readFileSync(`${folder}/${file}`, 'utf8')}` : [];
});
writeFileSync('dist/THIRD-PARTY-LICENSES.txt', licences.join('\n\n'));

await build({
  entryPoints: ['page.ts', 'page.css', 'index.html'].map((file) => `src/web/page/${file}`),
  outdir: 'dist/page',
  bundle: true,
  format: 'esm',
  loader: { '.html': 'copy' },
  target: 'es2022',
  logLevel: 'warning',
});
