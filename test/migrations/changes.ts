import { TOTALS, WITH_TOTAL } from './deployment';
import type { Release } from './shop';

type Columns = Record<string, unknown[]>;

export interface SchemaChange {
  title: string;
  from: Release;
  to: Release;
  /** The invoices' stored columns on either side of the change. */
  before: Columns;
  after: Columns;
}

const total = { total: TOTALS };
const fromTotal = { from: WITH_TOTAL, before: total };

export const CHANGES: SchemaChange[] = [
  { title: 'the first fields', from: {}, to: WITH_TOTAL, before: {}, after: total },
  {
    title: 'one more field',
    ...fromTotal,
    to: { ...WITH_TOTAL, dearest: true },
    after: { ...total, dearest: [20, 100, null] },
  },
  {
    title: 'a new where',
    ...fromTotal,
    to: { ...WITH_TOTAL, paidOnly: true },
    after: { total: [10, 300, 0] },
  },
  {
    title: 'a new version',
    ...fromTotal,
    to: { ...WITH_TOTAL, fee: 1 },
    after: { total: [52, 301, 0] },
  },
  { title: 'a renamed field', ...fromTotal, to: { sum: 'gross' }, after: { gross: TOTALS } },
  {
    title: 'a removed field',
    from: { ...WITH_TOTAL, dearest: true },
    before: { ...total, dearest: [20, 100, null] },
    to: WITH_TOTAL,
    after: total,
  },
  { title: 'the removal of every field', ...fromTotal, to: {}, after: {} },
  {
    title: 'an unrelated column',
    ...fromTotal,
    to: { ...WITH_TOTAL, notes: true },
    after: { ...total, note: ['', '', ''] },
  },
];

/** The rows of `invoice` that have these columns and no others. */
export function invoicesWith(columns: Columns) {
  return [1, 2, 3].map((id, index) => ({
    id,
    ...Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[index]])),
  }));
}
