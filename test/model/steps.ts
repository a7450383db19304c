import fc from 'fast-check';
import { CHANGES } from './changes';

/** Numbers that choose a row, its values and a write path from what exists when the step runs. */
export type Dice = number[];

export interface WriteStep {
  readonly kind: 'write';
  /** An index into `CHANGES`. */
  readonly change: number;
  readonly dice: Dice;
  readonly bySubscriber: boolean;
}

/** A transaction, or inside another a savepoint. */
export interface BlockStep {
  readonly kind: 'transaction' | 'deferred' | 'query runner' | 'raw BEGIN';
  readonly steps: Step[];
  readonly rollsBack: boolean;
}

/** Writes by a bare connection, then writes through the data source, then `flush`. */
export interface OutsideStep {
  readonly kind: 'outside';
  readonly bare: WriteStep[];
  readonly beforeFlush: WriteStep[];
}

export type Step = WriteStep | BlockStep | OutsideStep;

// Unbiased, since small and extreme numbers would favour the first choices.
const dice = (length: number) =>
  fc.array(fc.noBias(fc.nat(5039)), { minLength: length, maxLength: length });
const oneIn = (count: number) => fc.noBias(fc.nat(count - 1)).map((roll) => roll === count - 1);

const write: fc.Arbitrary<WriteStep> = fc.record({
  kind: fc.constant('write'),
  change: fc.noBias(
    fc.constantFrom(...CHANGES.flatMap(([, weight], index) => Array<number>(weight).fill(index))),
  ),
  dice: fc.noShrink(dice(12)),
  bySubscriber: oneIn(8),
});

function block(kinds: BlockStep['kind'][], depth: number): fc.Arbitrary<BlockStep> {
  const inner =
    depth === 0
      ? write
      : fc.oneof(
          { arbitrary: write, weight: 3 },
          { arbitrary: block(['transaction', 'deferred'], depth - 1), weight: 1 },
        );
  return fc.record({
    kind: fc.constantFrom(...kinds),
    steps: fc.array(inner, { minLength: 1, maxLength: 6 }),
    rollsBack: oneIn(4),
  });
}

const outside: fc.Arbitrary<OutsideStep> = fc.record({
  kind: fc.constant('outside'),
  bare: fc.array(write, { minLength: 1, maxLength: 4 }),
  beforeFlush: fc.array(write, { maxLength: 2 }),
});

/** The dice for the first rows, and what happens to them. */
export const stories = fc.record({
  start: fc.noShrink(dice(97)),
  steps: fc.array(
    fc.oneof(
      { arbitrary: write, weight: 10 },
      { arbitrary: block(['transaction', 'deferred', 'query runner', 'raw BEGIN'], 2), weight: 3 },
      { arbitrary: outside, weight: 1 },
    ),
    { maxLength: 30, size: 'max' },
  ),
});
