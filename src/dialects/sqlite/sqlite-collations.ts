import type { Column } from '../../graph/model';
import type { ColumnMetadata } from '../../typeorm/metadata-types';

/** A collation under which different texts are equal. A key folds them all into one spelling. */
interface Collation {
  readonly name: string;
  /** What it disregards, in words for an error message. */
  readonly ignores: string;
  /** A text other than 'a' that is equal to 'a'. */
  readonly twinOfA: string;
  fold(text: string): string;
  foldSql(value: string): string;
}

const COLLATIONS: readonly Collation[] = [
  {
    name: 'NOCASE',
    ignores: 'case',
    twinOfA: 'A',
    fold: (text) => text.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
    foldSql: (value) => `lower(${value})`,
  },
  {
    name: 'RTRIM',
    ignores: 'trailing spaces',
    twinOfA: 'a ',
    fold: (text) => text.replace(/(?<! ) +$/, ''),
    foldSql: (value) => `rtrim(${value})`,
  },
];

/** Matches SQLite's own collations. Any other comes from an extension. */
export const BUILT_IN_COLLATION = /^(BINARY|NOCASE|RTRIM)$/i;

export function declaredCollation({ collation }: ColumnMetadata): Collation | undefined {
  return COLLATIONS.find(({ name }) => name === collation?.toUpperCase());
}

/** A foreign key is matched under the collation of the key that it points at. */
export function keyCollation({ metadata }: Column): Collation | undefined {
  return declaredCollation(metadata.referencedColumn ?? metadata);
}
