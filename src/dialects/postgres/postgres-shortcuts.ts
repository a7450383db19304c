import type { Table } from '../../graph/model';
import type { PostgresCatalog } from './postgres-catalog';

/**
 * Whether a data source may send its own statements in the round trip of the application's, before it has
 * seen where the connection points. It may while all that it has seen is one schema, and a role with every right.
 */
export class Shortcuts {
  /** The last statement that took entries found our triggers, and the site that it had assumed. */
  wasAsExpected = false;
  /** The application has set its role or its search path. The next role may have other rights. */
  hasSeenSwitch = false;
  /** The tables in which a pass has locked rows, which shows that the role may, and that they have our columns. */
  readonly lockedTables = new Set<Table>();

  constructor(private readonly catalog: PostgresCatalog) {}

  get areOpen(): boolean {
    const { isCurrent, hasSeenFormat1, hasRowSecurity } = this.catalog;
    return (
      this.wasAsExpected && !this.hasSeenSwitch && isCurrent && !hasSeenFormat1 && !hasRowSecurity
    );
  }

  /** The next write goes the long way, and learns what holds now. */
  forget(): void {
    this.wasAsExpected = false;
    this.lockedTables.clear();
  }
}
