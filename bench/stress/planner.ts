import type { Dice } from './dice';
import type { Change, EntityName, Row, StoredRow } from './ledger';
import { ROOT, SHARED_ACCOUNTS } from './tree';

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
    const spare = dice.percent(10) ? dice.pick(rows.filter(isSpareAccount)) : undefined;
    const parentId = spare?.id ?? ROOT + dice.below(SHARED_ACCOUNTS);
    const roll = dice.below(100);
    if (!before || roll < 20) return { after: this.fresh('CostLine', parentId) };
    if (roll < 60) return this.edit(before);
    return roll < 82 ? { before, after: { ...before, parentId } } : { before };
  }

  private onAccount(rows: readonly StoredRow[], mayDelete: boolean): Omit<Write, 'via'> {
    const { dice } = this;
    const before = dice.pick(rows.filter(({ entity }) => entity === 'Account'));
    const spare = dice.pick(rows.filter(isSpareAccount));
    const roll = dice.below(100);
    if (!before || roll < 15) {
      return { after: this.fresh('Account', ROOT + dice.below(SHARED_ACCOUNTS)) };
    }
    if (roll < 35 && spare && mayDelete) {
      return { before: spare, cascades: rows.filter(({ parentId }) => parentId === spare.id) };
    }
    if (roll < 60 || before.id === ROOT) return this.edit(before);
    // A parent's id is always lower than its child's, so no set of moves makes a loop.
    const parentId = ROOT + dice.below(Math.min(before.id - ROOT, SHARED_ACCOUNTS));
    return { before, after: { ...before, parentId } };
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

/** One that its owner added. It holds only the owner's lines, so deleting it harms no one. */
function isSpareAccount({ entity, id }: StoredRow): boolean {
  return entity === 'Account' && id > SHARED_ACCOUNTS;
}
