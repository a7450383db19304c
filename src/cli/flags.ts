import type { Loader } from './typescript';

/** The options that every command takes. */
export interface Flags {
  readonly dataSource: string;
  readonly loader?: Loader;
  readonly json?: boolean;
}
