import type { FindOperator } from 'typeorm';
import type { Decimal } from './decimal';

// A given path is checked step by step. Listing all valid ones would never end for a tree.

/** What one step along a property arrives at: through promises, arrays and nulls. */
type Unwrapped<V> =
  V extends Promise<infer Inner>
    ? Unwrapped<Inner>
    : V extends readonly (infer Item)[]
      ? Unwrapped<Item>
      : NonNullable<V>;

type Missing<
  Name extends string,
  Where extends string,
> = `There is no public property '${Name}' for ${Where}. Check its spelling.`;

/** A sentence for each path in `P` that `T` doesn't have. A plain `string` isn't checked. */
export type PathProblem<T, P extends string, Whole extends string = P> = string extends P
  ? never
  : P extends Whole
    ? SegmentProblem<T, P, P>
    : never;

type SegmentProblem<T, P extends string, Whole extends string> = unknown extends T
  ? never
  : P extends `${infer Head}.${infer Rest}`
    ? Head extends keyof T
      ? SegmentProblem<Unwrapped<T[Head]>, Rest, Whole>
      : Missing<Head, `the path '${Whole}'`>
    : P extends keyof T
      ? never
      : Missing<P, `the path '${Whole}'`>;

/**
 * The types that may be the aggregated rows of a path. Types don't tell an embedded object from a
 * related one, so those are the last collection and all that follows it.
 */
export type RowsOf<T, P extends string, Found = never> = P extends `${infer Head}.${infer Rest}`
  ? Head extends keyof T
    ? RowsOf<
        Unwrapped<T[Head]>,
        Rest,
        Unwrapped<T[Head]> | (IsMany<T[Head]> extends true ? never : Found)
      >
    : unknown
  : string extends P
    ? unknown
    : Found;

type IsMany<V> = Awaited<NonNullable<V>> extends readonly unknown[] ? true : false;
type KeyOfAny<T> = T extends unknown ? keyof T : never;
type ValueOfAny<T, K> = T extends unknown ? (K extends keyof T ? T[K] : never) : never;
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- FindOperator is invariant
type FilterValue = FindOperator<any> | Date | Decimal | Uint8Array | readonly unknown[];

/** A sentence for each key of the filter `W` that the rows don't have. */
export type WhereProblem<Rows, W> = unknown extends Rows
  ? never
  : W extends readonly (infer Alternative)[]
    ? WhereProblem<Rows, Alternative>
    : { [K in keyof W & string]: KeyProblem<Rows, K, W[K]> }[keyof W & string];

type KeyProblem<Rows, K extends string, V> = string extends K
  ? never
  : K extends KeyOfAny<Rows>
    ? V extends FilterValue
      ? never
      : V extends object
        ? WhereProblem<Unwrapped<ValueOfAny<Rows, K>>, V>
        : never
    : Missing<K, `the 'where' of this rollup`>;

/** `T` itself, or else the problem, which the compiler then prints in its error. */
export type Unless<Problem, T> = [Problem] extends [never] ? T : Problem;
