import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { type DataSource, Raw } from 'typeorm';
import { IN_CENTS } from '../model/check';
import { type LineRow, type Note, plus } from '../model/columns';
import { NOTES } from '../model/seed';
import type { Amounts } from '../trial';
import { type Context, type CreateWorkload, expectGrowth } from './workload';

const SAMPLE = 1000;
export const SAVES_PER_TRANSACTION = 100;

/** The column that an edit adds 1 to, and a query whose answer that raises by 100. */
export function editedInput(amounts: Amounts) {
  return amounts === 'derived'
    ? ({ input: 'quantity', sum: 'SELECT sum(quantity * 100) FROM line' } as const)
    : ({ input: 'amount', sum: `SELECT sum(${IN_CENTS}) FROM line` } as const);
}

/** Loads rows from all over the table, and hands them out in turn. */
async function sample<Row extends Note>({ dataSource, lines }: Context, table: 'line' | 'note') {
  const gap = Math.ceil((table === 'line' ? lines : NOTES) / SAMPLE);
  const repository = dataSource.getRepository<Note>(table);
  const rows = await repository.findBy({ id: Raw((id) => `${id} % ${gap} = 0`) });
  let turn = 0;
  return { repository, rows, next: () => rows[turn++ % rows.length] as Row };
}

/** Each run of `write` has to save `count` lines, which `edited` changes and hands out. */
function saveLines(
  count: number,
  write: (dataSource: DataSource, edited: () => LineRow) => Promise<unknown>,
): CreateWorkload {
  return async (context) => {
    const { input, sum } = editedInput(context.amounts);
    const { next } = await sample<LineRow>(context, 'line');
    const edited = (): LineRow => {
      const line = next();
      if (input === 'quantity') line.quantity++;
      else line.amount = plus(line.amount, 1);
      return line;
    };
    return {
      run: () => write(context.dataSource, edited),
      check: await expectGrowth(context.bare, sum, count * 100),
    };
  };
}

const storage = new AsyncLocalStorage<true>();

export const save = saveLines(1, (dataSource, edited) => dataSource.manager.save(edited()));

export const saveInTransaction = saveLines(1, (dataSource, edited) =>
  dataSource.transaction((manager) => manager.save(edited())),
);

export const saveManyInTransaction = saveLines(SAVES_PER_TRANSACTION, (dataSource, edited) =>
  dataSource.transaction(async (manager) => {
    for (let i = 0; i < SAVES_PER_TRANSACTION; i++) await manager.save(edited());
  }),
);

export const saveInStorage = saveLines(1, (dataSource, edited) =>
  storage.run(true, () => dataSource.manager.save(edited())),
);

export function editMemo(table: 'line' | 'note', method: 'save' | 'update'): CreateWorkload {
  return async (context) => {
    const { repository, rows, next } = await sample(context, table);
    let edits = 0;
    return {
      run() {
        const row = next();
        row.memo = `Edit ${edits++}`;
        if (method === 'save') return repository.save(row);
        return repository.update(row.id, { memo: row.memo });
      },
      async check() {
        const stored = await context.bare.query<Note[]>(`SELECT id, memo FROM ${table}`);
        const memos = new Map(stored.map(({ id, memo }) => [id, memo]));
        for (const { id, memo } of rows) assert.equal(memos.get(id), memo);
      },
    };
  };
}
