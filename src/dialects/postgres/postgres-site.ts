import type { Access } from '../tenants';

/** The journal that a connection is pointed at, and what its role may do with the rows there. */
export interface Site {
  readonly schema: string;
  /** The journal's name in SQL. */
  readonly journal: string;
  readonly isFormat1: boolean;
  readonly access: Access;
  /** Nobody has looked: it is the data source's own schema unless the journal says otherwise. */
  readonly isAssumed?: boolean;
  readonly hasPartitions?: boolean;
  /** The journal's policy is on, so a confined role sees the entries about its own rows and no others. */
  readonly isProtected?: boolean;
  /** The tables have row-level security, and the journal's policy is still to be turned on. */
  readonly isExposed?: boolean;
  /** SQL that calls one of the functions that guard the journal. Absent in format 1. */
  readonly guard?: (role: 'backlog' | 'protect' | 'sweep' | 'tidy') => string;
  /** For a confined role that can't ask the journal about hidden rows: the policy of each table that has any. */
  readonly policies?: Readonly<Record<string, string | null>>;
}

/** The site turns out not to be the assumed one. Nothing has been taken from its journal. */
export class WrongSite extends Error {}
