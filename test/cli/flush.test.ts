import { describeEachDatabase, describePostgres } from '../support/databases';
import { SEEDED, UNLUCKY, openLedger, stored } from '../support/ledger';
import { openLedgerProject } from './ledger-project';
import { failed, succeeded } from './project';

const NOTHING_LEFT = ['Pending: 0 journal entries', 'Set aside: 0 values'];
const WITH_FIVE = { ...SEEDED, 1: 80, 3: 50 };

describeEachDatabase('flush', (database) => {
  test("catches up with another program's write, and prints the status", async () => {
    const { project, place, behind } = await openLedgerProject(database);
    await place.bare('UPDATE entry SET quantity = 5 WHERE id = 3');
    expect(await stored(behind)).toEqual(SEEDED);

    expect(await project.cli('flush')).toEqual(succeeded(...NOTHING_LEFT));
    expect(await stored(behind)).toEqual(WITH_FIVE);
  });

  test('exits with 1 while a value is set aside, and does the rest', async () => {
    const { project, place, behind } = await openLedgerProject(database);
    await place.bare(`UPDATE entry SET quantity = ${UNLUCKY} WHERE id = 1`);
    await place.bare('UPDATE entry SET quantity = 5 WHERE id = 3');

    const { code, stdout } = await project.cli('flush', '--json');
    const error = expect.stringContaining('unlucky');
    expect([code, JSON.parse(stdout)]).toEqual([
      1,
      { pending: 0, lagMs: 0, setAside: [{ entity: 'Entry', id: 1, field: 'amount', error }] },
    ]);
    expect(await stored(behind)).toEqual(WITH_FIVE);

    await place.bare('UPDATE entry SET quantity = 1 WHERE id = 1');
    expect(await project.cli('flush')).toEqual(succeeded(...NOTHING_LEFT));
  });

  test('exits with 2 when a migration is due', async () => {
    const { project, place } = await openLedgerProject(database);
    await place.bare('DROP TABLE typeorm_computed_v2_journal');
    expect(await project.cli('flush')).toEqual(failed('migration:run'));
  });
});

describePostgres('flush --schema', (database) => {
  test("works in that tenant's schema only", async () => {
    const { project, place: home, behind } = await openLedgerProject(database);
    const { place } = await openLedger(database);
    const [{ schema }] = await place.bare('SELECT current_schema() AS schema');
    for (const each of [home, place]) await each.bare('UPDATE entry SET quantity = 5 WHERE id = 3');

    expect(await project.cli('flush', '--schema', schema as string)).toEqual(
      succeeded(...NOTHING_LEFT),
    );
    expect(await stored({ query: place.bare })).toEqual(WITH_FIVE);
    expect(await stored(behind)).toEqual(SEEDED);
  });
});
