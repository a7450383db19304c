import { fieldsReading } from './dependencies';
import {
  type Branch,
  type Field,
  type Graph,
  type Table,
  isBranch,
  isGroup,
  topicsOf,
} from './model';
import { newRowTopic } from './trigger-specs';

/** Rows of one table that a pass is going to lock, as far as the entries of a write foretell them. */
export interface FirstLock {
  readonly table: Table;
  /** The topics of the entries whose keys are those rows' own. */
  readonly topics: readonly string[];
  /**
   * Rows of the written table lead to more. An entry with one of `topics` makes a line's amount due. That
   * nearly always changes it, and then the account that sums it through `branch` is due too.
   */
  readonly owners: readonly { readonly topics: readonly string[]; readonly branch: Branch }[];
}

/**
 * The first locks of the pass that follows a write to this table: its own rows, and then their owners. The list
 * ends where the pass might lock anything else, so taking these early doesn't change the order of the locks.
 */
export function firstLocksAfter(written: Table, { fields }: Graph): FirstLock[] {
  const readers = written.sources.map(({ field }) => field);
  const reached = new Set([...readers, ...fieldsReading(readers)]);
  const due = fields.filter((field) => reached.has(field));
  const locks: FirstLock[] = [];
  if (due[0]?.table === written && due[0].kind !== 'running') {
    const topics = [newRowTopic(written), ...topicsOf(written.fields)];
    locks.push({
      table: written,
      topics: [...topics, ...ownerTopics(written, written)],
      owners: [],
    });
  }

  const next = due.findIndex((field) => field.table !== written || !readsOwnRow(field));
  if (next < 0 || due[next].table === written || due[next].kind === 'running') return locks;
  const { table } = due[next];
  const branches = branchesToOwners(written, table);
  // Otherwise the pass begins by looking for the owners, and may lock rows on the way.
  if (!branches.some(({ field }) => field === due[next])) return locks;
  const owners = branches.flatMap((branch) => {
    const getters = due.slice(0, next).filter((getter) => feedsSum(getter, branch));
    return getters.length > 0 ? { topics: topicsOf(getters), branch } : [];
  });
  return [...locks, { table, topics: ownerTopics(written, table), owners }];
}

/** The branches on `rows` whose entries have the primary key of a row of `owner` as their key. */
function branchesToOwners(rows: Table, owner: Table): Branch[] {
  return rows.sources
    .filter(isBranch)
    .filter((branch) => !isGroup(branch) && branch.origin.source === branch.field.root)
    .filter(({ origin }) => origin.hop.from === owner.key);
}

function ownerTopics(rows: Table, owner: Table): string[] {
  return branchesToOwners(rows, owner).map(({ topic }) => topic);
}

function readsOwnRow({ kind, root }: Field): boolean {
  return kind === 'getter' && root.branches.length === 0;
}

/** The getter's value is summed, in rows of which the database can tell beforehand whether they count. */
function feedsSum({ column }: Field, { field, admits, matches, branches }: Branch): boolean {
  const isSummed = field.kind === 'rollup' && field.incremental && field.operand === column;
  return isSummed && admits === matches && branches.length === 0;
}
