/**
 * The settings that decide which tables a statement reaches and which of their rows it sees. They
 * last only for a transaction, so they are kept in order to come back after its commit.
 */
export interface Tenant {
  /** Absent for the data source's own schema, unless that was asked for by name. */
  readonly schema?: string;
  readonly settings: Readonly<Record<string, string>>;
}

/**
 * What row-level security leaves a caller. `full`: it hides nothing. `borrowed`: it hides rows, but
 * the connection may take on a role that sees them all. `confined`: it may not.
 */
export type Access = 'full' | 'borrowed' | 'confined';

/** The connection while it is pointed at one tenant. */
export interface Visit {
  /** Absent where the connection's own settings will do. */
  readonly tenant: Tenant | undefined;
  readonly access: Access;
  /** The caller's own statements go to another tenant. */
  readonly isDetour?: boolean;
  /** Within `work`, the store sees every row that it is asked for, or else throws. */
  seeingAll<T>(work: () => Promise<T>): Promise<T>;
}

/** The schemas of tenants by name, or all that have a journal and the entities' tables. */
export type Schemas = readonly string[] | 'all';

/** The journal may be used only during a visit, and a visit needs a transaction. */
export interface Tenants {
  /** @param tenant By default, the one that the connection is pointed at now. */
  visit<T>(tenant: Tenant | undefined, work: (visit: Visit) => Promise<T>): Promise<T>;
  /** Visits each tenant in whose journal this transaction may have entries. */
  visitWritten(work: (visit: Visit) => Promise<void>): Promise<void>;
  /** Without `schemas`, the connection's own tenant. Needs no transaction. */
  list(schemas?: Schemas): Promise<(Tenant | undefined)[]>;
  /** The same, less those that surely have nothing pending. */
  listBusy(schemas?: Schemas): Promise<(Tenant | undefined)[]>;
}

/** A visit to the connection's own tenant, from which nothing is hidden. */
export const AT_HOME: Visit = { tenant: undefined, access: 'full', seeingAll: (work) => work() };
