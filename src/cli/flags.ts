import type { TenantOptions } from '../api/tenants';
import type { Loader } from './typescript';

/** The options that every command takes. */
export interface Flags {
  readonly dataSource: string;
  readonly loader?: Loader;
  readonly json?: boolean;
}

export interface TenantFlags extends Flags {
  readonly schema?: readonly string[];
  readonly allSchemas?: boolean;
}

export function tenantOptionsOf({ schema, allSchemas }: TenantFlags): TenantOptions {
  return { schemas: allSchemas ? 'all' : schema };
}
