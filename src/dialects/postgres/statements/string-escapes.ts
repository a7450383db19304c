import { type Statement, controlsTransaction } from '../../statement';
import type { Lexicon } from '../../tokens';
import type { PostgresClient } from '../postgres-client';
import { SAVED_ESCAPES } from '../postgres-settings';
import { LEXICON } from './split-script';

// This setting decides whether `'a\'; b'` is one string, and so whether that semicolon ends a statement.
const SETTING = 'standard_conforming_strings';

/** Asks the database only if the answer matters. A failed transaction can't answer, and a guess could cut a string in two. */
export async function lexiconFor(
  sql: string,
  client: PostgresClient,
  hasFailed: boolean,
): Promise<Lexicon | undefined> {
  if (!sql.includes(';') || !(sql.includes("\\'") || mayChangeSetting(sql))) return LEXICON;
  if (hasFailed) return undefined;
  const [[isStandard]] = await client.all(`SHOW ${SETTING}`);
  return isStandard === 'on' ? LEXICON : { ...LEXICON, backslashEscapes: 'all' };
}

/**
 * PostgreSQL reads all of a script under the setting from before it, even if the script changes it. So
 * the old value is put back for as long as it takes to read each later part that has an escape.
 */
export function keepingEscapes(script: string, parts: Statement[], lexicon: Lexicon): Statement[] {
  if (!mayChangeSetting(script)) return parts;
  const copy = (from: string, to: string): string =>
    `set_config('${to}', current_setting('${from}'), true)`;
  const old = lexicon.backslashEscapes === 'all' ? 'off' : 'on';
  const putBack = `SELECT ${copy(SETTING, SAVED_ESCAPES)}; SET LOCAL ${SETTING} = ${old}`;
  return parts.flatMap((part, index): Statement[] => {
    if (index === 0 || controlsTransaction(part) || !/\\|u&/i.test(part.sql)) return [part];
    return [
      { sql: putBack, kind: 'other' },
      { ...part, sql: `SELECT ${copy(SAVED_ESCAPES, SETTING)}; ${part.sql}` },
    ];
  });
}

function mayChangeSetting(sql: string): boolean {
  return new RegExp(SETTING, 'i').test(sql);
}
