import { errorCode } from '../error-code';
import { FORMAT_1_JOURNAL } from '../format-1/format-1-journal';
import { JOURNAL, JournalDenied } from '../journal';
import { quote } from '../sql/syntax';
import type { Site } from './postgres-site';

const INSUFFICIENT_PRIVILEGE = '42501';

/** Whether the current role may read the journal with this oid and take entries from it directly. */
export function hasFullRightsSql(journal: string): string {
  return ['SELECT', 'UPDATE', 'DELETE']
    .map((right) => `has_table_privilege(${journal}, '${right}')`)
    .join(' AND ');
}

export function denialAt({ schema, isFormat1, user }: Site, cause?: unknown): JournalDenied {
  return denial(`${quote(schema)}.${isFormat1 ? FORMAT_1_JOURNAL : JOURNAL}`, user, cause);
}

/** A `catch` handler for a statement on the journal. It turns "permission denied" into advice. */
export function explainDenialAt(site: Site): (error: unknown) => never {
  return (error) => {
    throw errorCode(error) === INSUFFICIENT_PRIVILEGE ? denialAt(site, error) : error;
  };
}

export function denial(journal: string, user: string | undefined, cause?: unknown): JournalDenied {
  return new JournalDenied(
    `This role needs more rights on the journal. INSERT alone is enough for writes, but not with ` +
      `row-level security or a journal of format 1, nor for flush, status, watch or rebuild. As the journal's ` +
      `owner, run: GRANT SELECT, INSERT, UPDATE, DELETE ON ${journal} TO ${user ? quote(user) : '<role>'}`,
    { cause },
  );
}
