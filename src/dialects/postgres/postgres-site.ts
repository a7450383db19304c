import type { Access } from '../tenants';

export type GuardFunction =
  'backlog' | 'protect' | 'sweep' | 'tidy' | 'take' | 'reclaim' | 'disown' | 'forget';

/** The journal that a connection is pointed at, and what its role may do with the rows there. */
export interface Site {
  readonly schema: string;
  /** The current role's name. Absent while the site is assumed. */
  readonly user?: string;
  /** The journal's name in SQL. */
  readonly journal: string;
  readonly isFormat1: boolean;
  readonly access: Access;
  /** The site is taken to be the data source's own schema, unchecked. The take statement checks it. */
  readonly isAssumed?: boolean;
  /** The role lacks `SELECT`, `UPDATE` or `DELETE` on the journal, so it goes through the guard. */
  readonly isLimited?: boolean;
  readonly isReadOnly?: boolean;
  readonly hasPartitions?: boolean;
  /** The journal's policy is on, so a confined role sees the entries about its own rows and no others. */
  readonly isProtected?: boolean;
  /** The tables have row-level security, and the journal's policy is still to be turned on. */
  readonly isExposed?: boolean;
  /** SQL that calls one of the functions that guard the journal. Absent in format 1. */
  readonly guard?: (role: GuardFunction, ...parameters: string[]) => string;
  /** For a confined role that can't ask the journal about hidden rows: the policy of each table that has any. */
  readonly policies?: Readonly<Record<string, string | null>>;
}

/** The site turns out not to be the assumed one. Nothing has been taken from its journal. */
export class WrongSite extends Error {}
