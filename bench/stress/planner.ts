import type { Dice } from './dice';
import type { Change, EntityName, Row, StoredRow } from './ledger';
import { ROOT } from './tree';

export interface Write extends Change {
  readonly via: 'entity' | 'statement';
  /** The lines that go with a deleted account. */
  readonly cascades?: readonly StoredRow[];
}

const PERCENT_BLOCKS = 5;
const PERCENT_ACCOUNTS = 10;

/** Chooses one writer's next writes. It changes only its own rows, so it knows what they hold. */
export class Planner {
  private labels = 0;

  constructor(
    private readonly owner: string,
    private readonly dice: Dice,
    private readonly sharedAccounts: number,
  ) {}

  /** One write, or a block of up to five on different rows. */
  next(rows: readonly StoredRow[], limit: number): Write[] {
    const { dice } = this;
    const size = Math.min(limit, dice.percent(PERCENT_BLOCKS) ? 2 + dice.below(4) : 1);
    const writes: Write[] = [];
    while (writes.length < size) {
      const free = rows.filter((row) => !writes.some(({ before }) => before === row));
      const change = dice.percent(PERCENT_ACCOUNTS)
        ? this.onAccount(free, size === 1)
        : this.onLine(free);
      writes.push({ ...change, via: dice.percent(50) ? 'entity' : 'statement' });
    }
    return writes;
  }

  private onLine(rows: readonly StoredRow[]): Change {
    const { dice } = this;
    const before = dice.pick(rows.filter(({ entity }) => entity === 'CostLine'));
    const spare = dice.percent(10) ? dice.pick(this.spareAccounts(rows)) : undefined;
    const parentId = spare?.id ?? ROOT + dice.below(this.sharedAccounts);
    const roll = dice.below(100);
    if (!before || roll < 20) return { after: this.fresh('CostLine', parentId) };
    if (roll < 60) return this.edit(before);
    return roll < 82 ? { before, after: { ...before, parentId } } : { before };
  }

  private onAccount(rows: readonly StoredRow[], mayDelete: boolean): Omit<Write, 'via'> {
    const { dice } = this;
    const before = dice.pick(rows.filter(({ entity }) => entity === 'Account'));
    const spare = dice.pick(this.spareAccounts(rows));
    const roll = dice.below(100);
    if (!before || roll < 15) {
      return { after: this.fresh('Account', ROOT + dice.below(this.sharedAccounts)) };
    }
    if (roll < 35 && spare && mayDelete) {
      return { before: spare, cascades: rows.filter(({ parentId }) => parentId === spare.id) };
    }
    if (roll < 60 || before.id === ROOT) return this.edit(before);
    // A parent's id is always lower than its child's, so no set of moves makes a loop.
    const parentId = ROOT + dice.below(Math.min(before.id - ROOT, this.sharedAccounts));
    return { before, after: { ...before, parentId } };
  }

  /** Those that this writer added. They hold only its own lines, so deleting one harms no one. */
  private spareAccounts(rows: readonly StoredRow[]): StoredRow[] {
    return rows.filter(({ entity, id }) => entity === 'Account' && id > this.sharedAccounts);
  }

  private edit(before: StoredRow): Change {
    return { before, after: { ...before, ...this.fresh(before.entity, before.parentId) } };
  }

  private fresh(entity: EntityName, parentId: number | null): Row {
    const { dice } = this;
    const isLine = entity === 'CostLine';
    return {
      entity,
      parentId,
      label: `${this.owner} ${++this.labels}`,
      money: (dice.below(100_000) / 100).toFixed(2),
      quantity: isLine ? 1 + dice.below(20) : null,
      posted: isLine ? dice.percent(80) : null,
    };
  }
}
