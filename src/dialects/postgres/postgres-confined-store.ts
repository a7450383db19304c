import { ComputeError } from '../../errors';
import {
  type Column,
  type Hop,
  type Link,
  type RollupField,
  type RunningField,
  type Table,
  branchesIn,
} from '../../graph/model';
import { errorCode } from '../error-code';
import { quote } from '../sql/syntax';
import type { Aggregated, DbValue, Key, Lock, Patch, Store, Values } from '../store';
import type { PostgresClient } from './postgres-client';
import { HIDDEN_ROWS } from './postgres-journal-guard';
import { aggregateQuestion, rowsQuestion } from './postgres-questions';
import type { Site } from './postgres-site';
import type { PostgresStore } from './postgres-store';
import { WRITERS } from './postgres-writers';

const REMEDY =
  `Connect as a role that may SET ROLE to one which sees every row, such as the tables' owner. Or ` +
  `write with consistency: 'eventual', and run 'watch' as such a role.`;

/** As PostgreSQL prints `tenant = current_setting('app.tenant')`, with the column in group 1. */
const ONE_EQUALITY = /^\(\(?("(?:[^"]|"")+"|\w+)(?:\)::[\w ]+)? = (.+)\)$/s;

/** The store of a role from which row-level security hides rows. It refuses to compute without them. */
export class ConfinedStore implements Store {
  readonly batchSize: number;

  constructor(
    private readonly store: PostgresStore,
    private readonly client: PostgresClient,
    private readonly site: Site,
    private readonly tables: readonly Table[],
  ) {
    this.batchSize = store.batchSize;
  }

  async find(link: Link, keys: readonly Key[], lock: Lock): Promise<Values[]> {
    const { table } = link;
    const rows = await this.findAllVisible(link, keys, lock);
    const found = new Set(rows.map((row) => row[link.slot]));
    const doubtful = link === table.key ? keys.filter((key) => !found.has(key)) : keys;
    if (doubtful.length === 0) return rows;
    if (this.site.policies) await this.judgeByPolicies(link, doubtful);
    else await this.ask(rowsQuestion(link), doubtful, table);
    return rows;
  }

  async aggregate(field: RollupField, owners: readonly Key[]): Promise<Aggregated[]> {
    const { path } = field;
    if (!this.site.policies) await this.ask(aggregateQuestion(field), owners, path.at(-1)!.table);
    // The engine has looked up, through `find`, each row that a foreign key points at.
    else for (const { origin } of path) if (!origin.hop.forward) this.requireSamePolicy(origin.hop);
    return this.store.aggregate(field, owners);
  }

  subtotals(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  occurrences(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  passes(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  rank(field: RollupField, owner: Key, limit: number): Promise<Key[]> {
    return this.store.rank(field, owner, limit);
  }

  /** The engine has looked for the owners at given keys through `find`, so none of those is hidden. */
  missingOwners(field: RollupField, among?: readonly Key[] | number): Promise<Values[]> {
    if (typeof among !== 'object') throw hiddenRows(field.table);
    return this.store.missingOwners(field, among);
  }

  insertOwners(field: RollupField, keys: readonly Key[]): Promise<void> {
    return this.store.insertOwners(field, keys);
  }

  /** Where the journal can't count the rows, a group must be one tenant's by its very columns. */
  async requireGroups({ table, group }: RunningField, groups: readonly Key[]): Promise<void> {
    const { policies } = this.site;
    const link = group.origin.hop.to;
    if (!policies) return this.ask(rowsQuestion(link), groups, table);
    if (!Object.hasOwn(policies, table.name)) return;
    const policy = policies[table.name];
    const column = tenantIn(policy) && ONE_EQUALITY.exec(policy!)![1];
    if (!link.columns.some(({ name }) => column === name || column === quote(name)))
      throw hiddenRows(table);
  }

  scan(table: Table): never {
    throw hiddenRows(table);
  }

  count(table: Table): never {
    throw hiddenRows(table);
  }

  keysIn(table: Table): never {
    throw hiddenRows(table);
  }

  keysPast(table: Table): never {
    throw hiddenRows(table);
  }

  storedForms(table: Table, column: Column, patches: readonly Patch[]): Promise<[Key, DbValue][]> {
    return this.store.storedForms(table, column, patches);
  }

  update(table: Table, patches: readonly Patch[]): Promise<void> {
    return this.store.update(table, patches);
  }

  /** A locking read skips the rows that a policy lets the role read but not update, so compare it with a plain read. */
  private async findAllVisible(link: Link, keys: readonly Key[], lock: Lock): Promise<Values[]> {
    const { store } = this;
    const { slot } = link.table.key;
    // A row may have been committed between the two reads. It is refused only if two locking reads skip it.
    let visible: Values[] = [];
    for (const isLastTry of [false, true]) {
      const rows = await store.find(link, keys, lock);
      const held = new Set(rows.map((row) => row[slot]));
      if (lock === 'none' || (link === link.table.key && keys.every((key) => held.has(key))))
        return rows;
      const earlier = new Set(visible.map((row) => row[slot]));
      visible = (await store.find(link, keys, 'none')).filter((row) => !held.has(row[slot]));
      if (visible.length === 0 || (isLastTry && !visible.some((row) => earlier.has(row[slot]))))
        return rows;
    }
    throw hiddenRows(link.table);
  }

  private async ask(question: string, keys: readonly Key[], table: Table): Promise<void> {
    const sql = `INSERT INTO ${this.site.journal} (writer, topic, key) VALUES (${WRITERS.question}, $1, $2::text[]::text)`;
    await this.client.all(sql, question, keys).catch((error: unknown) => {
      throw errorCode(error) === HIDDEN_ROWS ? hiddenRows(table) : error;
    });
  }

  /**
   * Under FORCE ROW LEVEL SECURITY the owner doesn't see every row either, so the guard can't count
   * them. It is enough that the policies give each row to one tenant. A line that points at another
   * tenant's invoice is refused here as it is written, so all the lines of a visible invoice are visible.
   */
  private async judgeByPolicies(link: Link, keys: readonly Key[]): Promise<void> {
    const policies = this.site.policies!;
    if (!Object.hasOwn(policies, link.table.name)) return;
    // Under any other policy, a row that this role has just written may be hidden from it.
    if (tenantIn(policies[link.table.name]) === undefined) throw hiddenRows(link.table);
    for (const { origin } of branchesIn(this.tables)) {
      const { from, to, forward } = origin.hop;
      const [pointing, referenced] = forward ? [from, to] : [to, from];
      if (link === pointing) this.requireSamePolicy({ from: referenced, to: pointing });
      if (link !== referenced) continue;
      // A row that is missing has been deleted, unless one that we see still points at it.
      const present = new Set(
        (await this.store.find(link, keys, 'none')).map((row) => row[link.slot]),
      );
      const missing = keys.filter((key) => !present.has(key));
      if (missing.length > 0 && (await this.store.find(pointing, missing, 'none')).length > 0) {
        throw hiddenRows(link.table);
      }
    }
  }

  private requireSamePolicy({ from, to }: Pick<Hop, 'from' | 'to'>): void {
    const policies = this.site.policies!;
    if (!Object.hasOwn(policies, to.table.name)) return;
    const [parent, child] = [from, to].map(({ table }) => tenantIn(policies[table.name]));
    if (child === undefined || child !== parent) throw hiddenRows(to.table);
  }
}

/** What a policy compares one column with, if that is all it does. */
function tenantIn(policy: string | null | undefined): string | undefined {
  const tenant = ONE_EQUALITY.exec(policy ?? '')?.[2];
  return tenant && !/\b(ANY|AND|OR|CASE)\b/.test(tenant) ? tenant : undefined;
}

export function hiddenRows(table?: Table): ComputeError {
  return new ComputeError(
    `A stored field needs rows${table ? ` of "${table.name}"` : ''} that row-level security may keep this role from ` +
      `reading or locking, so it can't be computed. ${REMEDY}`,
  );
}
