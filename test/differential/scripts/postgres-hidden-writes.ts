import { type Scripts, bound, byOther, each, fails, fresh } from '../harness/script';
import { DUPLICATE, INSERT, READ, WRITE, WRITE_2, writer } from './statements';

const VIEW = (name: string) =>
  `${writer(`${name}_fn`)}; CREATE VIEW ${name} AS SELECT ${name}_fn()`;

/** Every object has a name of its own, so the library can't know it from an earlier script. */
export const POSTGRES_HIDDEN_WRITES: Scripts = {
  'a read that writes through': {
    'a function': [
      writer('bump'),
      'SELECT bump()',
      'SELECT * FROM "bump" /* */ ()',
      'VALUES (BUMP())',
      '(SELECT bump())',
      bound('SELECT bump() + $1 AS n', [1]),
      'BEGIN',
      'SELECT bump()',
      'ROLLBACK',
    ],
    'a function that another connection made': [
      READ,
      byOther(writer('late')),
      'SELECT late()',
      'BEGIN',
      'SELECT late()',
      'COMMIT',
    ],
    'a function that another connection replaced': [
      `CREATE FUNCTION turncoat() RETURNS int STABLE LANGUAGE sql AS 'SELECT 1'`,
      'SELECT turncoat()',
      byOther(writer('turncoat').replace('CREATE', 'CREATE OR REPLACE')),
      'SELECT turncoat()',
    ],
    'a stable function that calls a volatile one': [
      writer('deep'),
      'CREATE FUNCTION shallow() RETURNS int STABLE LANGUAGE plpgsql AS $$ BEGIN RETURN deep(); END $$',
      'SELECT shallow()',
    ],
    'a function called like a column': [
      byOther(
        `CREATE TABLE one AS SELECT 1 AS n; CREATE FUNCTION poke(one) RETURNS int LANGUAGE sql AS '${WRITE} RETURNING 1'`,
      ),
      'SELECT one.poke FROM one',
    ],
    'a view': [
      VIEW('shown'),
      'SELECT * FROM shown',
      'TABLE shown',
      'BEGIN',
      'TABLE shown',
      'COMMIT',
    ],
    'a view that another connection made': [
      byOther(VIEW('foreign_made')),
      'SELECT * FROM foreign_made',
    ],
    'an operator': [
      byOther(`CREATE FUNCTION plus(int, int) RETURNS int LANGUAGE sql AS '${WRITE} RETURNING $1 + $2';
        CREATE OPERATOR ### (LEFTARG = int, RIGHTARG = int, FUNCTION = plus)`),
      'SELECT 1 ### 2 AS n',
    ],
    'a policy': [
      byOther(`${writer('audit')}; CREATE TABLE secret AS SELECT 1 AS n; CREATE POLICY audited ON secret USING (audit() > 0);
        ALTER TABLE secret ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY`),
      'SELECT n FROM secret',
    ],
    'a CTE': [
      `WITH moved AS (${WRITE} RETURNING id), gone AS (DELETE FROM line WHERE id = 2) SELECT id FROM moved`,
    ],
    'a cursor': [
      writer('lazy'),
      'BEGIN',
      'DECLARE c CURSOR FOR SELECT lazy() FROM generate_series(1, 3)',
      'FETCH c',
      'MOVE c',
      'CLOSE c',
      'COMMIT',
    ],
    'a held cursor, which runs at the commit': [
      writer('held'),
      'BEGIN',
      'DECLARE c CURSOR WITH HOLD FOR SELECT held()',
      'COMMIT',
      'FETCH c',
      'DECLARE d CURSOR WITH HOLD FOR SELECT held()',
      'FETCH d',
    ],
  },

  'other statements that write': {
    'PREPARE and EXECUTE': [
      'PREPARE change (int) AS UPDATE line SET quantity = $1 WHERE id = 2 RETURNING id',
      `PREPARE look AS ${READ}`,
      'EXECUTE change (6)',
      'EXECUTE look',
      'BEGIN',
      'EXECUTE change (7)',
      'COMMIT',
      'DEALLOCATE change',
      fails('EXECUTE change (8)'),
    ],
    // A plan names the library's triggers, so only the effect of explaining it is compared.
    ...each(
      [
        `EXPLAIN ${WRITE}`,
        `EXPLAIN ANALYZE ${WRITE}`,
        'EXPLAIN (ANALYSE, FORMAT JSON) EXECUTE explained',
      ],
      (explain) => [
        `PREPARE explained AS ${WRITE}`,
        async ({ query }) => void (await query(explain)),
      ],
    ),
    'MERGE and TRUNCATE': [
      `MERGE INTO line USING (VALUES (1), (7)) AS given (id) ON line.id = given.id
       WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT (id, quantity, invoice_id) VALUES (given.id, 7, 2)`,
      'BEGIN',
      'TRUNCATE line',
      'ROLLBACK',
      'TRUNCATE line',
    ],
    'WHERE CURRENT OF': [
      'BEGIN',
      `DECLARE c CURSOR FOR SELECT id FROM line WHERE id = 1 FOR UPDATE`,
      'FETCH c',
      'UPDATE line SET quantity = 6 WHERE CURRENT OF c',
      'FETCH c',
      'COMMIT',
      fails(`DECLARE c CURSOR FOR ${READ}`),
    ],
    'DDL that runs a query': [
      writer('filler'),
      'CREATE TABLE made AS SELECT filler()',
      'SELECT filler() INTO TEMP selected',
      'CREATE MATERIALIZED VIEW kept AS SELECT 1 AS n',
      'ALTER TABLE made ADD COLUMN n int DEFAULT filler()',
    ],
    'a rule that writes instead': [
      byOther(
        `CREATE VIEW door AS SELECT 1 AS n; CREATE RULE knock AS ON DELETE TO door DO INSTEAD ${WRITE}`,
      ),
      'DELETE FROM door',
    ],
    'a deferred trigger': fresh(
      `CREATE TABLE inbox (n int); CREATE FUNCTION deliver() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${WRITE}; RETURN NULL; END $$;
       CREATE CONSTRAINT TRIGGER deliver AFTER INSERT ON inbox INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION deliver()`,
      'INSERT INTO inbox VALUES (1)',
      'BEGIN',
      'INSERT INTO inbox VALUES (2)',
      READ,
      'COMMIT',
      'BEGIN',
      'INSERT INTO inbox VALUES (3)',
      'SET CONSTRAINTS ALL IMMEDIATE',
      'COMMIT',
    ),
  },

  'DO and CALL': {
    'that write': [
      `DO $$ BEGIN ${WRITE}; BEGIN ${WRITE_2}; ${DUPLICATE}; EXCEPTION WHEN unique_violation THEN END; END $$`,
      `CREATE PROCEDURE answer(INOUT n int) LANGUAGE sql AS '${WRITE} RETURNING quantity'`,
      bound('CALL answer($1)', [0]),
      'BEGIN',
      'CALL answer(0)',
      'ROLLBACK',
    ],
    'that commit and roll back': [
      `DO $$ BEGIN ${WRITE}; COMMIT; ${WRITE_2}; ROLLBACK; ${INSERT}; END $$`,
      `CREATE PROCEDURE batch() LANGUAGE plpgsql AS $$ BEGIN ${WRITE}; COMMIT; ${WRITE_2}; END $$`,
      'CALL batch()',
      'CALL batch();',
    ],
    'that may not commit inside a transaction': [
      'BEGIN',
      WRITE,
      fails('DO $$ BEGIN COMMIT; END $$'),
      'ROLLBACK',
    ],
    ...each(['raise_exception', 'deadlock_detected', 'serialization_failure'], (condition) => [
      fails(`DO $$ BEGIN ${WRITE}; COMMIT; ${WRITE_2}; RAISE ${condition}; END $$`),
    ]),
    'a string that commits before it loses a race': [
      fails(`${WRITE}; COMMIT; DO $$ BEGIN RAISE deadlock_detected; END $$`),
    ],
  },
};
