import { flush } from 'typeorm-computed';
import { describePostgres } from '../support/databases';
import { openLedger, stored } from '../support/ledger';

describePostgres('a deferred trigger that another program made since start-up', (database) => {
  test.each(['immediate', 'eventual'] as const)(
    'is followed when flush sets it off, under %s consistency',
    async (consistency) => {
      const { dataSource, place } = await openLedger(database, { computed: { consistency } });
      await flush(dataSource);
      await place.bare(`
      CREATE FUNCTION bonus() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN INSERT INTO entry (id, quantity, "folderId") VALUES (7, 1, 9) ON CONFLICT DO NOTHING; RETURN NULL; END $$;
      CREATE CONSTRAINT TRIGGER bonus AFTER UPDATE ON folder INITIALLY DEFERRED
        FOR EACH ROW WHEN (NEW.id = 3) EXECUTE FUNCTION bonus();
      UPDATE entry SET quantity = 5 WHERE id = 3`);
      expect(await flush(dataSource)).toMatchObject({ pending: 0 });
      expect(await stored(dataSource)).toEqual({ 1: 80, 2: 30, 3: 50, 9: 10 });
    },
  );
});
