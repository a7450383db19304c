import type { DataSourceOptions } from 'typeorm';

/** PostgreSQL overrates recursive queries and compiles them, at a loss. The library opts out too. */
export function withoutJit(options: DataSourceOptions): DataSourceOptions {
  if (options.type !== 'postgres') return options;
  return {
    ...options,
    extra: { ...options.extra, options: `${options.extra.options} -c jit=off` },
  };
}
