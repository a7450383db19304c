import { type TestDatabase, describeEachDatabase } from '../support/databases';
import { firesQueryEvents, testIf } from '../support/versions';
import { heard } from './harness/events';
import { usePair } from './harness/pair';
import type { Transcript } from './harness/play';
import type { Action, Step } from './harness/script';
import { insertOr } from './scripts/sqlite';
import { DUPLICATE, READ, WRITE, WRITE_2, writer } from './scripts/statements';

interface Outcome {
  /** For each step its error's code or class, or else what a function gave, or else `ok`. */
  steps: unknown[];
  /** The quantities of all lines at the end. They start as 1, 2 and 4. */
  quantities: number[];
}

interface Difference {
  reason: string;
  only?: TestDatabase['name'];
  steps: Step[];
  stock: Outcome;
  wrapped: Outcome;
}

const ok = 'ok';
const ABORTED = '25P02';
const REFUSED = 'TransactionError';
const DUPLICATE_KEY = { postgres: '23505', sqlite: 'SQLITE_CONSTRAINT_PRIMARYKEY' };
const queriesHeard: Action = () => heard.queries.map((query) => query.replace(/;\s*$/, '').trim());

const DIFFERENCES: Record<string, Difference> = {
  'a failed write is undone alone': {
    reason: 'each write has a savepoint, as it must for the errors of getters',
    only: 'postgres',
    steps: ['BEGIN', WRITE, DUPLICATE, `${WRITE}; ${READ}; ${DUPLICATE}`, WRITE_2, 'COMMIT'],
    stock: { steps: [ok, ok, DUPLICATE_KEY.postgres, ABORTED, ABORTED, ok], quantities: [1, 2, 4] },
    wrapped: {
      steps: [ok, ok, DUPLICATE_KEY.postgres, DUPLICATE_KEY.postgres, ok, ok],
      quantities: [11, 2, 104],
    },
  },
  'a failed call of a volatile function is undone alone': {
    reason: 'it may be a write',
    only: 'postgres',
    steps: [writer('bump'), 'BEGIN', 'SELECT bump() / 0', WRITE_2, 'COMMIT'],
    stock: { steps: [ok, ok, '22012', ABORTED, ok], quantities: [1, 2, 4] },
    wrapped: { steps: [ok, ok, '22012', ok, ok], quantities: [1, 2, 104] },
  },
  'OR FAIL keeps no rows of a table that has an AFTER trigger': {
    reason: 'a trigger that fails can stop ours from noting a row',
    only: 'sqlite',
    steps: [
      'CREATE TRIGGER idle AFTER INSERT ON line BEGIN SELECT 1; END',
      insertOr('FAIL'),
      'DROP TRIGGER idle',
    ],
    stock: { steps: [ok, DUPLICATE_KEY.sqlite, ok], quantities: [1, 2, 4, 8] },
    wrapped: { steps: [ok, DUPLICATE_KEY.sqlite, ok], quantities: [1, 2, 4] },
  },
  'a temporary table that hides a watched one refuses writes': {
    reason: 'totals would be computed from the wrong table',
    only: 'postgres',
    steps: [
      async ({ runner }) => {
        await runner.query('CREATE TEMP TABLE line (id integer)');
        const outcome = await runner.query('INSERT INTO line VALUES (1)').then(
          () => ok,
          ({ name }) => name,
        );
        await runner.query('DROP TABLE line');
        return outcome;
      },
    ],
    stock: { steps: [ok], quantities: [1, 2, 4] },
    wrapped: { steps: ['SchemaError'], quantities: [1, 2, 4] },
  },
  'a failed transaction refuses COMMIT': {
    reason: 'a COMMIT that resolves must have committed',
    only: 'postgres',
    steps: ['BEGIN', WRITE, 'SELECT 1 / 0', READ, 'COMMIT', 'ROLLBACK', WRITE_2],
    stock: { steps: [ok, ok, '22012', ABORTED, ok, ok, ok], quantities: [1, 2, 104] },
    wrapped: { steps: [ok, ok, '22012', REFUSED, REFUSED, ok, ok], quantities: [1, 2, 104] },
  },
  'a failed transaction refuses statements until ROLLBACK TO': {
    reason: 'the error should say what went wrong first',
    only: 'postgres',
    steps: ['BEGIN', WRITE, 'SAVEPOINT a', 'SELECT 1 / 0', WRITE_2, 'ROLLBACK TO a', 'COMMIT'],
    stock: { steps: [ok, ok, ok, '22012', ABORTED, ok, ok], quantities: [11, 2, 4] },
    wrapped: { steps: [ok, ok, ok, '22012', REFUSED, ok, ok], quantities: [11, 2, 4] },
  },
  'a transaction that SQLite rolled back waits for ROLLBACK': {
    reason: 'its later writes would otherwise commit one by one',
    only: 'sqlite',
    steps: ['BEGIN', WRITE, insertOr('ROLLBACK'), WRITE_2, 'COMMIT', 'ROLLBACK'],
    stock: {
      steps: [ok, ok, DUPLICATE_KEY.sqlite, ok, 'SQLITE_ERROR', 'SQLITE_ERROR'],
      quantities: [1, 2, 104],
    },
    wrapped: { steps: [ok, ok, DUPLICATE_KEY.sqlite, REFUSED, REFUSED, ok], quantities: [1, 2, 4] },
  },
  'a released runner is rolled back': {
    reason: 'the next caller would inherit its transaction',
    steps: [
      async ({ dataSource }) => {
        const runner = dataSource.createQueryRunner();
        await runner.startTransaction();
        await runner.query(WRITE);
        await runner.release();
        const [{ quantity }] = await dataSource.query(READ);
        await dataSource.query('ROLLBACK').catch(String);
        return quantity;
      },
    ],
    stock: { steps: [11], quantities: [1, 2, 4] },
    wrapped: { steps: [1], quantities: [1, 2, 4] },
  },
  'save ignores transaction: false': {
    reason: 'a write and its totals commit together',
    steps: [
      ({ manager }) => {
        const changes = [
          { id: 1, quantity: 6 },
          { id: 2, quantity: -1 },
        ];
        return manager.save('Line', changes, { transaction: false }).catch(() => 'refused');
      },
    ],
    stock: { steps: ['refused'], quantities: [6, 2, 4] },
    wrapped: { steps: ['refused'], quantities: [1, 2, 4] },
  },
  'transaction control fires no query events': {
    reason: 'the library sends it itself',
    steps: ['BEGIN', WRITE, 'COMMIT', 'BEGIN', 'ROLLBACK', queriesHeard],
    stock: {
      steps: [ok, ok, ok, ok, ok, ['BEGIN', WRITE, 'COMMIT', 'BEGIN', 'ROLLBACK']],
      quantities: [11, 2, 4],
    },
    wrapped: { steps: [ok, ok, ok, ok, ok, [WRITE]], quantities: [11, 2, 4] },
  },
  'each part of a split string fires query events': {
    reason: 'totals are computed before the COMMIT between them',
    only: 'postgres',
    steps: [`${WRITE}; COMMIT; ${WRITE_2}`, queriesHeard],
    stock: { steps: [ok, [`${WRITE}; COMMIT; ${WRITE_2}`]], quantities: [11, 2, 104] },
    wrapped: { steps: [ok, [WRITE, WRITE_2]], quantities: [11, 2, 104] },
  },
  "total_changes() counts the library's rows": {
    reason: 'they are written on the same connection',
    only: 'sqlite',
    steps: [
      async ({ runner }) => {
        const count = async () => (await runner.query('SELECT total_changes() AS n'))[0].n;
        const before = await count();
        await runner.query(WRITE);
        return (await count()) - before === 1 ? 'one' : 'more';
      },
    ],
    stock: { steps: ['one'], quantities: [11, 2, 4] },
    wrapped: { steps: ['more'], quantities: [11, 2, 4] },
  },
};

describeEachDatabase('intended differences from stock TypeORM', (database) => {
  const pair = usePair(database);

  for (const [title, { reason, only, steps, ...expected }] of Object.entries(DIFFERENCES)) {
    if (only && only !== database.name) continue;
    const isPossible = firesQueryEvents(database) || !steps.includes(queriesHeard);

    testIf(isPossible)(`${title}, because ${reason}`, async () => {
      const { stock, wrapped } = await pair.play({ steps }, 'raw');
      expect(outcome(steps, stock)).toEqual(expected.stock);
      expect(outcome(steps, wrapped)).toEqual(expected.wrapped);
      expect([...wrapped.steps, wrapped.end].flatMap(({ stale }) => stale)).toEqual([]);
    });
  }
});

function outcome(script: Step[], { steps, end }: Transcript): Outcome {
  return {
    steps: steps.map(({ error, result }, index) => {
      if (error) return error.class === 'QueryFailedError' ? error.code : error.class;
      return typeof script[index] === 'string' ? ok : result;
    }),
    quantities: end.rows.map(({ quantity }) => quantity as number),
  };
}
