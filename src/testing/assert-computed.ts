import type { DataSource } from 'typeorm';
import { describeMismatch } from '../api/describe';
import { verify } from '../api/verify';
import { ComputedError } from '../errors';

const SHOWN = 25;

/**
 * Rejects, listing the differences, unless every stored value is what its raw inputs give.
 *
 * @example
 * afterEach(() => assertComputed(dataSource));
 */
export async function assertComputed(dataSource: DataSource): Promise<void> {
  const { checked, mismatches } = await verify(dataSource);
  if (mismatches.length === 0) return;
  const lines = mismatches.slice(0, SHOWN).map(describeMismatch);
  if (mismatches.length > SHOWN) lines.push(`… and ${mismatches.length - SHOWN} more`);
  const heading = `${mismatches.length} of ${checked} stored values are wrong:`;
  throw new ComputedError([heading, ...lines].join('\n  '));
}
