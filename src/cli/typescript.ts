import { existsSync, readFileSync } from 'node:fs';
import { createRequire, register } from 'node:module';
import { dirname, extname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ComputedError } from '../errors';

/** In order of preference: only ts-node emits decorator metadata, which entities may rely on. */
export const LOADERS = ['ts-node', 'tsx'] as const;
export type Loader = (typeof LOADERS)[number];

interface Registrable {
  register(): unknown;
}

/** Lets Node load `file`, if it is TypeScript, with a loader from the file's own project. */
export async function prepareToLoad(file: string, chosen?: Loader): Promise<void> {
  const load = createRequire(file);
  const hasLoaderAlready = '.ts' in load.extensions;
  if (!chosen && (hasLoaderAlready || !/\.[cm]?ts$/.test(file))) return;

  const candidates = chosen ? [chosen] : LOADERS;
  const loader = candidates.find((name) => canResolve(load, name));
  if (!loader) {
    throw new ComputedError(
      `Loading ${file} needs ${candidates.join(' or ')}. ` +
        `Run 'npm install --save-dev ${candidates[0]}', or give -d the compiled JavaScript file.`,
    );
  }

  (load(loader === 'tsx' ? 'tsx/cjs/api' : 'ts-node') as Registrable).register();
  if (!isModule(file)) return;
  if (loader === 'tsx') await import(pathToFileURL(load.resolve('tsx/esm')).href);
  else register('ts-node/esm', pathToFileURL(file));
}

function canResolve(load: NodeJS.Require, name: string): boolean {
  try {
    return Boolean(load.resolve(name));
  } catch {
    return false;
  }
}

function isModule(file: string): boolean {
  const [, marker] = extname(file);
  return marker === 'm' || (marker !== 'c' && packageType(dirname(file)) === 'module');
}

function packageType(folder: string): string | undefined {
  const manifest = join(folder, 'package.json');
  if (existsSync(manifest)) {
    return (JSON.parse(readFileSync(manifest, 'utf8')) as { type?: string }).type;
  }
  return dirname(folder) === folder ? undefined : packageType(dirname(folder));
}
