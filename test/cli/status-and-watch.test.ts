import { flush, status } from 'typeorm-computed';
import { BACKGROUND, TOTAL, openShop } from '../deployments/shop';
import { describeEachDatabase } from '../support/databases';
import { LEDGER, UNLUCKY, stored } from '../support/ledger';
import { until } from '../support/until';
import { openLedgerProject } from './ledger-project';
import { Project, succeeded } from './project';
import { Stock } from './stock';

async function startWatching(project: Project, ...args: string[]) {
  const running = project.startCli(['watch', '--interval', '10', ...args]);
  await until(() => running.output.stderr.includes('Watching'));
  return running;
}

describeEachDatabase('status and watch', (database) => {
  test('status shows pending work, then what was set aside', async () => {
    const { project, place, dataSource } = await openLedgerProject(database);
    expect(await project.cli('status')).toEqual(
      succeeded('Pending: 0 journal entries', 'Set aside: 0 values'),
    );

    await place.bare(`UPDATE entry SET quantity = ${UNLUCKY} WHERE id = 1`);
    expect(await project.cli('status')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(
        /^Pending: 1 journal entry, the oldest for [\d.]+ s\n.*\nNext: Run 'typeorm-computed flush'/,
      ),
    });

    await flush(dataSource);
    expect(await project.cli('status')).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(
        /Set aside: 1 value\n {2}Entry\(1\)\.amount: .*unlucky.*\nNext: Mend/,
      ),
    });
  });

  test('status shows a backfill, which flush does, and says when its entities are outdated', async () => {
    const shop = await openShop(database, { units: true }, BACKGROUND);
    await shop.migrateTo(TOTAL);
    const project = new Project().compile(require.resolve('../deployments/releases'));
    const deploy = (release: object) =>
      project.configure(
        shop.place.options,
        `require('./releases').entitiesOf(${JSON.stringify(release)})`,
      );

    expect(await deploy({ units: true }).cli('status')).toMatchObject({
      code: 2,
      stdout: expect.stringContaining('Next: A migration has replaced'),
    });
    expect((await deploy(TOTAL).cli('status')).stdout).toContain(
      'Backfill: Line.amount, 0 of 3 rows (0%)\nBackfill: Invoice.total, 0 of 3 rows (0%)\nNext: Run',
    );
    expect(await project.cli('flush')).toEqual(
      succeeded('Pending: 0 journal entries', 'Set aside: 0 values'),
    );
    expect(await shop.column('invoice', 'total')).toEqual([50, 300, 0]);
  });

  test("watch prints what other programs' writes change, until SIGINT", async () => {
    const { project, place, behind } = await openLedgerProject(database);
    const { child, output, ended } = await startWatching(project);

    await place.bare('UPDATE entry SET quantity = 5 WHERE id = 3');
    await until(() => output.stdout.includes('Folder(1).total: 70 → 80\n'));
    expect(await stored(behind)).toEqual({ 1: 80, 2: 30, 3: 50, 9: 0 });
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ code: 0 });
  });

  test('watch --json prints a line for each change, and outlives a getter that throws', async () => {
    const { project, place, dataSource } = await openLedgerProject(database);
    const { child, output, ended } = await startWatching(project, '--json');

    await place.bare(`UPDATE entry SET quantity = ${UNLUCKY} WHERE id = 1`);
    await until(() => output.stderr.includes('1 set aside'));
    await place.bare(`UPDATE folder SET name = 'y' WHERE id = 9`);
    await until(() => output.stdout.endsWith('\n'));
    child.kill('SIGTERM');

    const { code, stdout } = await ended;
    expect([code, JSON.parse(stdout)]).toEqual([
      0,
      { entity: 'Folder', id: 9, field: 'path', from: 'z', to: 'y' },
    ]);
    expect((await status(dataSource)).setAside).toHaveLength(1);
  });

  test('watch --quiet prints no changes', async () => {
    const { project, place, behind } = await openLedgerProject(database);
    const { child, ended } = await startWatching(project, '--quiet');
    await place.bare('UPDATE entry SET quantity = 5 WHERE id = 3');
    await until(async () => (await stored(behind))[1] === 80);
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ code: 0, stdout: '' });
  });

  test('watch exits once a migration has left its entities behind', async () => {
    const { project, place } = await openLedgerProject(database);
    const { ended } = await startWatching(project);
    await place.open([...LEDGER, Stock]);
    await place.bare(`INSERT INTO stock (shelf, sku, grams) VALUES (1, 'a', 1)`);

    expect(await ended).toMatchObject({ code: 2, stderr: expect.stringContaining('outdated') });
    await place.open([...LEDGER, Stock]);
    expect(await place.bare('SELECT shelf FROM stock WHERE pair = 2')).toEqual([{ shelf: 1 }]);
  });
});
