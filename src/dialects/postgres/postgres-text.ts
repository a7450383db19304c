/** The shortest decimal that names the same 32-bit float, which is how PostgreSQL prints it. */
export function asSingle(value: number): number {
  const single = Math.fround(value);
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(single.toPrecision(digits));
    if (Math.fround(short) === single) return short;
  }
  return Number(single.toPrecision(9));
}

export function byteaText(bytes: Uint8Array): string {
  return `\\x${Buffer.from(bytes).toString('hex')}`;
}

export function dollarQuote(text: string): string {
  let tag = '$body$';
  while (text.includes(tag)) tag = `$_${tag.slice(1)}`;
  return `${tag}${text}${tag}`;
}

/** A value as `pg` sends it. @param inUtc Whether a `Date` is written in UTC and not in local time. */
export function parameterText(value: unknown, inUtc: boolean): string {
  const nested = (each: unknown): string => parameterText(each, inUtc);
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof Uint8Array) return byteaText(value);
  if (value instanceof Date) return dateText(value, inUtc ? 0 : -value.getTimezoneOffset());
  if (Array.isArray(value)) {
    const element = (item: unknown): string => {
      if (item === null || item === undefined) return 'NULL';
      return Array.isArray(item) ? nested(item) : `"${nested(item).replace(/["\\]/g, '\\$&')}"`;
    };
    return `{${value.map(element).join()}}`;
  }
  const custom = value as { toPostgres?: (prepare: typeof nested) => unknown };
  return custom.toPostgres ? nested(custom.toPostgres(nested)) : JSON.stringify(value);
}

/** A column without a time zone ignores the offset in this text, and stores the wall-clock time. */
function dateText(date: Date, offsetMinutes: number): string {
  const two = (number: number): string => String(number).padStart(2, '0');
  const minutes = Math.trunc(Math.abs(offsetMinutes));
  const zone = `${offsetMinutes < 0 ? '-' : '+'}${two(Math.floor(minutes / 60))}:${two(minutes % 60)}`;
  const clock = offsetMinutes === 0 ? date : clockOf(date);
  const year = clock.getUTCFullYear();
  const afterYear = clock.toISOString().slice(-20, -1).replace('T', ' ');
  const era = year < 1 ? ' BC' : '';
  return `${String(era ? 1 - year : year).padStart(4, '0')}${afterYear}${zone}${era}`;
}

/** The `Date` whose time in UTC is this one's local time. Old zones have offsets with seconds. */
function clockOf(date: Date): Date {
  const clock = new Date(0);
  clock.setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate());
  clock.setUTCHours(date.getHours(), date.getMinutes(), date.getSeconds(), date.getMilliseconds());
  return clock;
}
