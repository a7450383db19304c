import { type Kind, isNumeric, quote } from './values';

type Spell = (kind: Kind, value: string) => string | false;

function withOffset(time: string): string {
  return new Date(Date.parse(time) + 5.5 * 3_600_000).toISOString().replace('Z', '+05:30');
}

/** Other SQLite literals that TypeORM loads as the same value. False where one doesn't apply. */
export const SPELLINGS = {
  isoTime: (kind, value) => kind === 'instant' && quote(value),
  timeWithoutZone: (kind, value) => kind === 'instant' && quote(value.replace('Z', '')),
  timeWithOffset: (kind, value) => kind === 'instant' && quote(withOffset(value)),
  timeWithoutMilliseconds: (kind, value) =>
    kind === 'instant' && quote(value.replace('T', ' ').replace(/(\.000)?Z/, '')),
  trueAsText: (kind, value) => kind === 'boolean' && value === 'true' && "'true'",
  trueAsTwo: (kind, value) => kind === 'boolean' && value === 'true' && '2',
  numberAsText: (kind, value) => isNumeric(kind) && quote(value),
  morePlaces: (kind, value) => kind === 'decimal' && `${value}4`,
} satisfies Record<string, Spell>;

export type Spelling = keyof typeof SPELLINGS;
