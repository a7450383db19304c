import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Contender, Item } from '../contenders/contender';
import type { CreateWorkload } from './workload';

const ITEMS = 1000;
const PRICE = 3;
const AWAITS = 1000;

function createItems(contender: Contender): Item[] {
  return Array.from({ length: ITEMS }, () =>
    Object.assign(contender.createItem!(), { quantity: 1, price: PRICE }),
  );
}

export const cachedRead: CreateWorkload = ({ contender }) => {
  const items = createItems(contender);
  let total = 0;
  return {
    operations: ITEMS,
    run() {
      let sum = 0;
      for (const item of items) sum += item.amount;
      total += sum;
    },
    check: (runs) => assert.equal(total, runs * ITEMS * PRICE),
  };
};

/** A cache that checks one global version would have to validate every item again after the write. */
export const cachedReadAmidWrites: CreateWorkload = async (context) => {
  const reads = await cachedRead(context);
  const [other] = createItems(context.contender);
  // Reading it once makes its inputs tracked.
  assert.equal(other.amount, PRICE);
  return {
    operations: reads.operations,
    run() {
      other.quantity++;
      reads.run();
    },
    check(runs) {
      reads.check(runs);
      assert.equal(other.amount, (1 + runs) * PRICE);
    },
  };
};

export const changeAndRead: CreateWorkload = ({ contender }) => {
  const items = createItems(contender);
  let quantity = 1;
  let stale = 0;
  return {
    operations: ITEMS,
    run() {
      quantity++;
      for (const item of items) {
        item.quantity = quantity;
        if (item.amount !== quantity * PRICE) stale++;
      }
    },
    check: () => assert.equal(stale, 0),
  };
};

export function awaiting(inStorage: boolean): CreateWorkload {
  const storage = new AsyncLocalStorage<true>();
  let tracked = false;
  const loop = async (): Promise<void> => {
    for (let i = 0; i < AWAITS; i++) await Promise.resolve();
    tracked = storage.getStore() ?? false;
  };
  return () => ({
    operations: AWAITS,
    run: inStorage ? () => storage.run(true, loop) : loop,
    check: () => assert.equal(tracked, inStorage),
  });
}
