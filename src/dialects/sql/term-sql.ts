import type { SplitFilter } from '../../graph/model';
import { columnsOf, conditionSql } from './condition-sql';
import type { Syntax } from './syntax';

/** SQL for one term. It is NULL if `text` is. */
export function termSql(sign: '+' | '-', text: string): string {
  return `'${sign}''' || replace(${text}, '''', '''''') || ''''`;
}

/**
 * SQL for the terms that follow a row's value under a filter that crosses relations. The first says whether
 * the row passes its own part of the filter, and each other has the key of a row that must pass too.
 */
export function filterTermsSql(
  sign: '+' | '-',
  { own, far }: SplitFilter,
  row: string,
  syntax: Syntax,
): string {
  const parts = [
    `CASE WHEN ${conditionSql(own.condition, columnsOf(row), syntax)} THEN 'y' ELSE '' END`,
    ...far.map(({ branch }) => `coalesce('=' || ${syntax.key(branch.origin.hop.from, row)}, '')`),
  ];
  return parts.map((part) => termSql(sign, part)).join(' || ');
}
