import type { Row, World } from './world';

// The naive recomputation. It imports nothing from the library, remembers nothing, and counts
// money in cents.

class Loop extends Error {}

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
const cents = (money: number) => Math.round(money * 100);
const money = (count: number) => count / 100;
const live = (rows: Row[], column: string, value: unknown) =>
  rows.filter((row) => row[column] === value && !row.deletedAt);

function visit(trail: Row[], row: Row): Row[] {
  if (trail.includes(row)) throw new Loop();
  return [...trail, row];
}

/** Every row with its computed columns, or `undefined` if the rows form a loop. */
export function recompute(world: World): World | undefined {
  try {
    return withValues(world);
  } catch (error) {
    if (error instanceof Loop) return undefined;
    throw error;
  }
}

function withValues({ unit, product, tag, usage, tagging, profile, line }: World): World {
  const productAt = (id: string) => live(product, 'id', id)[0];
  const childrenOf = ({ id }: Row) => live(unit, 'parentId', id);
  const linesOf = ({ id }: Row) => live(line, 'unitId', id);
  const tagsOf = (productId: string) =>
    live(tagging, 'productId', productId).flatMap(({ tagId }) => live(tag, 'id', tagId));

  function cost(row: Row, trail: Row[] = []): number {
    const further = visit(trail, row);
    const parts = live(usage, 'wholeId', row.id);
    return (
      row.rate + sum(parts.map((each) => each.quantity * cost(productAt(each.partId), further)))
    );
  }
  function amount({ kind, price, productId, sizeCount }: Row): number {
    if (kind === 'Fee') return 0 - cents(price);
    return (cents(price) + (productId ? 100 * cost(productAt(productId)) : 0)) * sizeCount || 0;
  }
  function own(row: Row): number {
    return sum(
      linesOf(row)
        .filter(({ posted }) => posted)
        .map(amount),
    );
  }
  function total(row: Row, trail: Row[] = []): number {
    const further = visit(trail, row);
    return own(row) + sum(childrenOf(row).map((child) => total(child, further)));
  }
  function path(row: Row, trail: Row[] = []): string {
    const [parent] = live(unit, 'id', row.parentId);
    return `${parent ? path(parent, visit(trail, row)) : ''}/${row.name}`;
  }

  return {
    tagging,
    unit: unit.map((row) => {
      const [lines, totals] = [linesOf(row), childrenOf(row).map((child) => total(child))];
      const bigBills = live(line, 'payerId', row.id)
        .map(amount)
        .filter((each) => each > 500);
      return {
        ...row,
        own: money(own(row)),
        below: money(sum(totals)),
        total: money(total(row)),
        largest: totals.length ? money(Math.max(...totals)) : null,
        cheapest: lines.length ? Math.min(...lines.map(({ price }) => price)) : null,
        bigBills: bigBills.length,
        owed: money(sum(bigBills)),
        feeCount: lines.filter(({ kind }) => kind === 'Fee').length,
        pieces: sum(
          childrenOf(row)
            .flatMap(linesOf)
            .map(({ sizeCount }) => sizeCount),
        ),
        topics: new Set(lines.flatMap(({ productId }) => tagsOf(productId)).map(({ name }) => name))
          .size,
        path: path(row),
        slogan: live(profile, 'unitId', row.id)[0]?.motto ?? null,
      };
    }),
    product: product.map((row) => ({
      ...row,
      cost: cost(row),
      materials: cost(row) - row.rate,
      labels: tagsOf(row.id)
        .sort((a, b) => (a.id < b.id ? -1 : 1))
        .map(({ name }) => name)
        .join(),
    })),
    tag: tag.map((row) => {
      const costs = live(tagging, 'tagId', row.id).map(({ productId }) =>
        cost(productAt(productId)),
      );
      return {
        ...row,
        meanCost: costs.length ? money(Math.round((100 * sum(costs)) / costs.length)) : null,
        fans: live(profile, 'tagCode', row.code).length,
      };
    }),
    usage: usage.map((row) => ({ ...row, cost: row.quantity * cost(productAt(row.partId)) })),
    profile: profile.map((row) => {
      const [[owner], [liked]] = [live(unit, 'id', row.unitId), live(tag, 'code', row.tagCode)];
      return { ...row, title: `${owner ? path(owner) : '-'} ${liked?.name ?? '-'}` };
    }),
    line: line.map((row) => ({ ...row, amount: money(amount(row)) })),
  };
}
