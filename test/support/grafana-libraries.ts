import { createRequire } from 'node:module';
import { compileFunction } from 'node:vm';
import { build } from 'esbuild';

const ENTRY = `
  export { applyFieldOverrides, createDataFrame, createTheme, FieldConfigOptionsRegistry, formattedValueToString,
    getFieldDisplayValues, identityOverrideProcessor, standardTransformers, standardTransformersRegistry,
    transformDataFrame } from '@grafana/data';
  export { ConstantVariable, EmbeddedScene, QueryVariable, sceneGraph, SceneTimeRange, SceneVariableSet } from '@grafana/scenes';
  export { lastValueFrom } from 'rxjs';`;

/** What only draws or needs a browser. The peers among these are not even installed. */
const DRAWING =
  /^(@grafana\/(ui|runtime|e2e-selectors|plugin-compat|i18n)|@emotion|@floating-ui|@tanstack|react|ol$|ol\/|dompurify|marked)/;

/** Any property of it, and any call of it, is itself. */
const ANYTHING = `
  const anything = new Proxy(function () {}, { get: (_, key) => key === 'then' ? undefined : key === Symbol.toPrimitive ? () => '' : anything, apply: () => anything, construct: () => ({}) });
  const given = globalThis.grafanaRuntime;
  module.exports = Object.create(new Proxy({}, { get: (_, key) => key === '__esModule' ? false : given[key] ?? anything }));`;

/** The real @grafana/scenes and @grafana/data. `runtime` has the services that Grafana itself would give them. */
export async function loadGrafana(runtime) {
  const { outputFiles } = await build({
    stdin: { contents: ENTRY, resolveDir: import.meta.dirname },
    bundle: true,
    write: false,
    format: 'cjs',
    platform: 'node',
    mainFields: ['module', 'main'],
    define: { 'globalThis.grafanaRuntime': 'runtime' },
    logLevel: 'silent',
    plugins: [
      {
        name: 'without a browser',
        setup(bundler) {
          bundler.onResolve({ filter: DRAWING }, () => ({ path: 'anything', namespace: 'blank' }));
          bundler.onLoad({ filter: /./, namespace: 'blank' }, () => ({ contents: ANYTHING }));
        },
      },
    ],
  });
  const module = { exports: {} };
  const localStorage = { getItem: () => null };
  const window = { localStorage, location: { search: '' }, addEventListener() {} };
  const globals = {
    module,
    require: createRequire(import.meta.url),
    runtime,
    window,
    localStorage,
    navigator: { language: 'en-US', languages: ['en-US'], userAgent: '' },
    IntersectionObserver: class {},
  };
  compileFunction(outputFiles[0].text, Object.keys(globals))(...Object.values(globals));
  return module.exports;
}
