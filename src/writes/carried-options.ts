/**
 * The key under which data source options carry ours. It is a string with plain data behind it,
 * because frameworks copy their configuration deeply, and such a copy drops symbols and identities.
 */
const CARRIED = 'typeormComputed';

export function carrying<T extends object>(dataSourceOptions: T, options: object): T {
  return { ...dataSourceOptions, [CARRIED]: { ...carriedBy(dataSourceOptions), ...options } };
}

/** Undefined unless the options came from `withComputed`. */
export function carriedBy(dataSourceOptions: object): object | undefined {
  return (dataSourceOptions as { [CARRIED]?: object })[CARRIED];
}
