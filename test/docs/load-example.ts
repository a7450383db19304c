import { ModuleKind, ScriptTarget, transpileModule } from 'typescript';
import { blocksOf } from './pages';

/** Runs one of a page's examples as a module beside `src/entities`, and returns its exports. */
export function loadExample(page: string, modules: Record<string, unknown> = {}, index = 0) {
  const { outputText } = transpileModule(blocksOf(page, 'ts')[index], {
    compilerOptions: {
      module: ModuleKind.CommonJS,
      target: ScriptTarget.ES2022,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
    },
  });
  const load = (name: string) =>
    modules[name] ?? jest.requireActual(name.replace(/^\.\//, '../../src/'));
  const exports: Record<string, never> = {};
  // Under `node:vm` the example would get Node's `Date`, and TypeORM knows only the one in Jest's sandbox.
  new Function('require', 'exports', outputText)(load, exports);
  return exports;
}
