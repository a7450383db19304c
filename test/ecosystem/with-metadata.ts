import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ModuleKind, ScriptTarget, transpileModule } from 'typescript';

/** Loads a fixture as a NestJS project compiles it: with `emitDecoratorMetadata`, which we have off. */
export function loadWithMetadata<Exports>(fixture: string): Exports {
  const { outputText } = transpileModule(
    readFileSync(join(__dirname, 'fixtures', `${fixture}.ts`), 'utf8'),
    {
      compilerOptions: {
        module: ModuleKind.CommonJS,
        target: ScriptTarget.ES2022,
        experimentalDecorators: true,
        emitDecoratorMetadata: true,
      },
    },
  );
  const exports = {};
  // `vm` would run it outside jest's context, where `Reflect` has no metadata functions.
  new Function('require', 'exports', outputText)(jest.requireActual, exports);
  return exports as Exports;
}
