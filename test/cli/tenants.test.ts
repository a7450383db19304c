import { TOTAL, openShop } from '../deployments/shop';
import { describePostgres } from '../support/databases';
import { openLedger } from '../support/ledger';
import { until } from '../support/until';
import { openLedgerProject } from './ledger-project';

describePostgres('--schema', (database) => {
  test("points verify, status and rebuild at a tenant's schema", async () => {
    const { project } = await openLedgerProject(database);
    const { place } = await openLedger(database);
    const [{ current_schema: schema }] = await place.bare('SELECT current_schema()');
    await place.bare('UPDATE folder SET size = 7 WHERE id = 9');
    const there = ['--schema', schema as string];

    expect(await project.cli('verify')).toMatchObject({ code: 0 });
    expect(await project.cli('verify', ...there)).toMatchObject({
      code: 1,
      stdout: expect.stringContaining(`'${schema}': Folder(9).size: stored 7, expected 0`),
    });
    expect((await project.cli('status', ...there)).stdout).toContain('Pending: 1 journal entry');
    expect((await project.cli('rebuild', ...there)).stdout).toContain('1 repaired');
    expect(await project.cli('status', '--schema', 'nowhere')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('no schema "nowhere"'),
    });
  });

  test('has watch serve the tenants that match, and name once one that is still to be migrated', async () => {
    const { project, place } = await openLedgerProject(database);
    const behind = await openShop(database, TOTAL);
    const schemas = await Promise.all(
      [behind.place, place].map(
        async ({ bare }) => (await bare('SELECT current_schema() AS s'))[0].s,
      ),
    );
    await behind.place.bare('UPDATE line SET price = 1');
    const flags = schemas.flatMap((schema) => ['--schema', schema as string]);
    const { child, output, ended } = project.startCli(['watch', '--interval', '10', ...flags]);
    for (const quantity of [5, 6]) {
      await place.bare(`UPDATE entry SET quantity = ${quantity} WHERE id = 3`);
      await until(() =>
        output.stdout.includes(`Folder(1).total: ${20 + 10 * quantity} → ${30 + 10 * quantity}`),
      );
    }
    child.kill('SIGINT');

    const { code, stderr } = await ended;
    expect(code).toBe(0);
    expect(stderr.split(`In "${schemas[0]}"`)).toHaveLength(2);
  });
});
