/**
 * The settings that decide which tables a statement reaches and which of their rows it sees. They
 * may be local to a transaction, so we keep a copy for the catch-up that runs after its commit.
 */
export interface Tenant {
  /** Absent for the data source's own schema, unless that was asked for by name. */
  readonly schema?: string;
  readonly settings: Readonly<Record<string, string>>;
}

/**
 * How much row-level security lets a caller see:
 * - `full`: every row.
 * - `borrowed`: some rows are hidden, but the connection may switch to a role that sees them all.
 * - `confined`: some rows are hidden, and there is no such role.
 */
export type Access = 'full' | 'borrowed' | 'confined';

/** The time during which the connection is set up for one tenant. */
export interface Visit {
  /** Undefined if the connection's current settings are the right ones. */
  readonly tenant: Tenant | undefined;
  readonly access: Access;
  /** This isn't the tenant that the caller's own statements go to. */
  readonly isDetour?: boolean;
  /** Within `work`, the store sees every row that it is asked for, or else throws. */
  seeingAll<T>(work: () => Promise<T>): Promise<T>;
}

/**
 * The names of tenants' schemas, or `all` for every schema with a journal and the entities' tables.
 */
export type Schemas = readonly string[] | 'all';

/** The journal may be used only during a visit, and a visit needs a transaction. */
export interface Tenants {
  /** @param tenant By default, the one that the connection is pointed at now. */
  visit<T>(tenant: Tenant | undefined, work: (visit: Visit) => Promise<T>): Promise<T>;
  /** Visits each tenant in whose journal this transaction may have entries. */
  visitWritten(work: (visit: Visit) => Promise<void>): Promise<void>;
  /**
   * Lists the tenants of `schemas`, or else the connection's own tenant. It needs no transaction.
   */
  list(schemas?: Schemas): Promise<(Tenant | undefined)[]>;
  /** Like `list`, but leaves out the tenants that are known to have no pending entries. */
  listBusy(schemas?: Schemas): Promise<(Tenant | undefined)[]>;
}

/** A visit to the connection's own tenant, from which nothing is hidden. */
export const AT_HOME: Visit = { tenant: undefined, access: 'full', seeingAll: (work) => work() };
