import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { build } from 'esbuild';
import { ROOT } from '../support/root';
import { createProject } from './project';

const SHIM = { typeorm: join(ROOT, 'node_modules/typeorm/typeorm-model-shim.js') };
const bare = createProject(['invoice.ts', 'page.ts'], []);
const full = createProject(['invoice.ts', 'page.ts'], ['class-transformer', '@nestjs']);

interface Bundle {
  code: string;
  files: string[];
}

async function withEsbuild(project: string, alias: Record<string, string>): Promise<Bundle> {
  const { outputFiles, metafile, warnings } = await build({
    absWorkingDir: project,
    entryPoints: ['page.ts'],
    platform: 'browser',
    bundle: true,
    write: false,
    metafile: true,
    logLevel: 'silent',
    alias,
    // TypeORM's browser build requires it if it can. The project lacks it, but our node_modules has it.
    external: ['ioredis'],
  });
  expect(warnings.filter(({ location }) => location?.file.includes('computed/dist'))).toEqual([]);
  return { code: outputFiles[0].text, files: Object.keys(metafile.inputs) };
}

async function withVite(project: string, alias: Record<string, string>): Promise<Bundle> {
  const config = {
    resolve: { alias },
    build: {
      sourcemap: true,
      rollupOptions: { input: 'page.ts', output: { format: 'iife', entryFileNames: 'page.js' } },
    },
  };
  writeFileSync(join(project, 'vite.config.mjs'), `export default ${JSON.stringify(config)};`);
  execFileSync(join(ROOT, 'node_modules/.bin/vite'), ['build'], { cwd: project, stdio: 'pipe' });
  const read = (file: string) => readFileSync(join(project, 'dist', file), 'utf8');
  return { code: read('page.js'), files: JSON.parse(read('page.js.map')).sources };
}

/** Runs a bundle with the language's own globals and `window`, and none of Node's. */
function run(code: string) {
  return JSON.parse(runInNewContext(`var window = globalThis, self = window;\n${code};\nseen`));
}

describe.each([
  ['esbuild', "TypeORM's browser build", withEsbuild, bare, {}],
  ['esbuild', 'the shim', withEsbuild, bare, SHIM],
  ['esbuild', 'the shim, beside class-transformer and NestJS', withEsbuild, full, SHIM],
  ['Vite', "TypeORM's browser build", withVite, bare, {}],
  ['Vite', 'the shim', withVite, bare, SHIM],
])('bundled by %s with %s', (_, __, bundler, project, alias) => {
  let bundle: Bundle;
  beforeAll(async () => void (bundle = await bundler(project, alias)));

  test('getters, tracking, validation and decimals work', () => {
    expect(run(bundle.code)).toEqual({
      units: [3, 3, 7],
      runs: 2,
      amounts: ['0.32', '0.21'],
      errors: ['rejected quantity', 'ReadOnlyFieldError'],
      quantity: 2,
      dozens: 2,
      json: { quantity: 2, price: '0.1', amount: '0.2' },
      // The shim's @Column discards its options, so nothing knows that `price` is a decimal.
      fromForm: alias === SHIM ? [false, '1.2345'] : [true, '1.235'],
    });
  });

  test('it holds class-transformer only where that is installed', () => {
    const isHeld = bundle.files.some((file) => file.includes('node_modules/class-transformer/'));
    expect(isHeld).toBe(project === full);
  });

  test('it holds neither the engine nor NestJS', () => {
    const ours = bundle.files.flatMap((file) => /computed\/dist\/(\w+)/.exec(file)?.[1] ?? []);
    expect(new Set(ours)).toEqual(new Set(['browser', 'errors', 'fields', 'reactive', 'typeorm']));
    expect(bundle.files.filter((file) => /@nestjs|graphql\//.test(file))).toEqual([]);
  });
});
