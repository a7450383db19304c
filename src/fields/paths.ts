import type { FindOperator } from 'typeorm';
import type { Decimal } from './decimal';

// These types check the given path one segment at a time. A union of all valid paths would be
// infinite for an entity that refers to itself.

/** The type that a path continues from: `Promise<Line[]>` and `Line | null` both give `Line`. */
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

/** An error message for each path in `P` that `T` doesn't have. A plain `string` isn't checked. */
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
 * The types that could be the aggregated rows of a path. In `'lines.product.price'`, `product`
 * could be a relation or an embedded object, and types can't tell which. So the result is the last
 * collection on the path and each object after it: `Line | Product`.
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

/** An error message for each key of the filter `W` that the rows don't have. */
export type WhereProblem<Rows, W> = KeysProblem<Rows, W, FilterValue, 'where'>;

/** The same for an order. */
export type OrderProblem<Rows, O> = KeysProblem<Rows, O, OrderValue, 'order'>;

type OrderValue = { readonly direction: string } | { readonly nulls: string };

/** `Leaf` is the type of the objects that describe a column, whose keys aren't properties. */
type KeysProblem<Rows, W, Leaf, Option extends string> = unknown extends Rows
  ? never
  : W extends readonly (infer Alternative)[]
    ? KeysProblem<Rows, Alternative, Leaf, Option>
    : { [K in keyof W & string]: KeyProblem<Rows, K, W[K], Leaf, Option> }[keyof W & string];

type KeyProblem<Rows, K extends string, V, Leaf, Option extends string> = string extends K
  ? never
  : K extends KeyOfAny<Rows>
    ? V extends Leaf
      ? never
      : V extends object
        ? KeysProblem<Unwrapped<ValueOfAny<Rows, K>>, V, Leaf, Option>
        : never
    : Missing<K, `the '${Option}' of this field`>;

/** `T` if there is no problem. Otherwise the message, which the compiler prints in its error. */
export type Unless<Problem, T> = [Problem] extends [never] ? T : Problem;
