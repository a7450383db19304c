import { describePostgres } from '../support/databases';
import { openLedger } from '../support/ledger';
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
});
