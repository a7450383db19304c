import { describeEachDatabase } from '../support/databases';
import { usePair } from './harness/pair';
import type { Form } from './harness/play';
import { type Script, toAction } from './harness/script';
import { API } from './scripts/api';
import { POSTGRES_HIDDEN_WRITES } from './scripts/postgres-hidden-writes';
import { POSTGRES_SESSIONS } from './scripts/postgres-sessions';
import { POSTGRES_STRINGS } from './scripts/postgres-strings';
import { POSTGRES_TRANSACTIONS } from './scripts/postgres-transactions';
import { SHARED } from './scripts/shared';
import { SQLITE } from './scripts/sqlite';

const SCRIPTS = {
  sqlite: [SHARED, API, SQLITE],
  postgres: [
    SHARED,
    API,
    POSTGRES_TRANSACTIONS,
    POSTGRES_STRINGS,
    POSTGRES_HIDDEN_WRITES,
    POSTGRES_SESSIONS,
  ],
};

/** A structured result holds the raw one, so only these topics run again to ask for the raw one. */
const IN_BOTH_FORMS = ['single statements', 'transactions', 'strings of several statements'];

describeEachDatabase('the same as under stock TypeORM', (database) => {
  const pair = usePair(database);

  describe.each(SCRIPTS[database.name].flatMap(Object.entries))('%s', (topic, scripts) => {
    const forms: Form[] = IN_BOTH_FORMS.includes(topic) ? ['structured', 'raw'] : ['structured'];

    test.each(Object.entries(scripts))('%s', async (_title, given) => {
      const script = (Array.isArray(given) ? { steps: given } : given) as Script;
      for (const form of forms) {
        const { stock } = await pair.compare(script, form);

        const surprises = stock.steps.filter(
          ({ error }, index) => Boolean(error) !== Boolean(toAction(script.steps[index]).fails),
        );
        expect(surprises).toEqual([]);
      }
    });
  });
});
