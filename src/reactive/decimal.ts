import DecimalJs from 'decimal.js';

const Stock = DecimalJs.clone({ defaults: true, precision: 64, toExpNeg: -64, toExpPos: 64 });

/**
 * An exact decimal number: decimal.js, set to work with 64 significant digits, so that products
 * aren't rounded before they reach their column. Settings made on decimal.js itself don't affect it.
 *
 * @example
 * new Decimal('0.10').plus('0.20').toFixed(2); // '0.30'
 */
export const Decimal = copyable(Stock);
export type Decimal = DecimalJs;

export function isDecimal(value: unknown): value is Decimal {
  // The tag also finds decimals made by another copy of decimal.js.
  return (
    value instanceof Decimal ||
    (typeof value === 'object' && (value as Partial<Tagged>)?.toStringTag === '[object Decimal]')
  );
}

interface Tagged {
  toStringTag: string;
}

/**
 * class-transformer copies an object by calling `new object.constructor()` and then assigning its
 * properties, but decimal.js throws without an argument. This constructor gives NaN instead.
 */
function copyable(stock: typeof DecimalJs): typeof DecimalJs {
  const initialise = stock as unknown as (this: object, value: unknown) => void;

  function Decimal(this: object | undefined, value?: unknown): object {
    const made = this instanceof stock ? this : (Object.create(stock.prototype) as object);
    initialise.call(made, arguments.length === 0 ? NaN : value);
    made.constructor = Decimal;
    return made;
  }

  Object.assign(Decimal, stock, { prototype: stock.prototype });
  // Methods read their settings from `constructor`, but the stock constructor reads these two from itself.
  for (const limit of ['minE', 'maxE']) {
    Object.defineProperty(stock, limit, { get: (): unknown => Reflect.get(Decimal, limit) });
  }
  return Decimal as unknown as typeof DecimalJs;
}
