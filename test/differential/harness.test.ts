import { describeEachDatabase } from '../support/databases';
import { usePair } from './harness/pair';
import { type Action, byDriver } from './harness/script';
import { READ, WRITE } from './scripts/statements';

/** A step that acts on the wrapped side only, and gives nothing away by its own result. */
const whenWrapped =
  (action: Action): Action =>
  async (context) => {
    if (context.dataSource.getMetadata('Line').findColumnWithPropertyName('amount'))
      await action(context);
  };

const PLANTED: Record<string, Action> = {
  result: ({ dataSource }) => dataSource.getMetadata('Line').columns.length,
  error: whenWrapped(({ query }) => query('SELEC')),
  events: whenWrapped(({ manager }) => manager.find('Line')),
  inTransaction: whenWrapped(({ query }) => query('BEGIN')),
  rows: whenWrapped(({ query }) => query(WRITE)),
  stale: byDriver(WRITE),
};

describeEachDatabase('the comparison', (database) => {
  const pair = usePair(database);

  test.each(Object.entries(PLANTED))('notices a planted difference in %s', async (field, step) => {
    const { stock, wrapped } = await pair.play({ steps: [step] }, 'raw');
    expect(wrapped.steps[0][field]).not.toEqual(stock.steps[0][field]);
  });

  test('fails on a difference, and starts the next script afresh', async () => {
    await expect(pair.compare({ steps: [PLANTED.stale] }, 'raw')).rejects.toThrow('toEqual');
    await pair.compare({ steps: [READ] }, 'raw');
  });
});
