import { withoutText } from './sqlite-statements';

/** A trigger of the application's on a watched table. */
export interface UserTrigger {
  readonly name: string;
  readonly table: string;
  readonly sql: string;
}

/**
 * A BEFORE trigger that writes its own table can change the row that is about to be updated or
 * deleted. Our trigger then gets an OLD that is out of date, and works out a wrong delta from it.
 */
export function spoilsDeltas({ table, sql }: UserTrigger): boolean {
  const namesTableAgain =
    sql.toLowerCase().split(new RegExp(`\\b${escaped(table.toLowerCase())}\\b`)).length > 2;
  return !isAfter(sql) && namesTableAgain && bodyWrites(sql);
}

/** RAISE(IGNORE) in an AFTER trigger keeps the change, and skips the triggers that are still to fire. */
export function skipsOurTriggers({ sql }: UserTrigger): boolean {
  return isAfter(sql) && /\braise\s*\(\s*ignore\b/i.test(withoutText(sql));
}

export function isAfter(sql: string): boolean {
  return /\bafter\s+(insert|update|delete)\b/i.test(withoutText(sql));
}

function bodyWrites(sql: string): boolean {
  const bare = withoutText(sql);
  const begin = bare.search(/\bbegin\b/i);
  return begin >= 0 && /\b(update|delete|insert|replace)\b/i.test(bare.slice(begin));
}

function escaped(text: string): string {
  return text.replace(/[^\w]/g, '.');
}
