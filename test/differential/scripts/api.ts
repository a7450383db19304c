import type { EntityManager, EntitySubscriberInterface } from 'typeorm';
import { isBefore } from '../../support/versions';
import type { InvoiceInputs, LineInputs } from '../harness/entities';
import { heard } from '../harness/events';
import { type Action, type Scripts, fails } from '../harness/script';
import { DUPLICATE, READ, WRITE, WRITE_2 } from './statements';

const lines = (manager: EntityManager) => manager.getRepository<LineInputs>('Line');
const invoices = (manager: EntityManager) => manager.getRepository<InvoiceInputs>('Invoice');
/** TypeORM has the `sql` tag from 0.3.24. */
const taggedWrite = ({ dataSource }) =>
  dataSource.sql`UPDATE line SET quantity = ${6} WHERE id = ${2}`;
const line = (manager: EntityManager, id: number) =>
  lines(manager).findOneOrFail({ where: { id }, withDeleted: true });
const newLine = (manager: EntityManager, code: string) =>
  lines(manager).create({ quantity: 5, code, invoice_id: 1 });
const saveNew = (manager: EntityManager, code = 'd') => manager.save(newLine(manager, code));

/** A step that uses the data source's own manager, which takes a query runner for each call. */
const globally =
  (work: (manager: EntityManager) => unknown): Action =>
  ({ dataSource }) =>
    work(dataSource.manager);

const inTransaction =
  (work: (manager: EntityManager) => Promise<unknown>): Action =>
  ({ dataSource }) =>
    dataSource.transaction(work);

const subscribed =
  (subscriber: EntitySubscriberInterface, step: Action): Action =>
  async (context) => {
    const { subscribers } = context.dataSource;
    subscribers.push(subscriber);
    try {
      return await step(context);
    } finally {
      subscribers.splice(subscribers.indexOf(subscriber), 1);
    }
  };

const refuse = () => {
  throw new RangeError('refused');
};
const isActive: Action = ({ runner }) => runner.isTransactionActive;
const start: Action = ({ runner }) => runner.startTransaction();
const commit: Action = ({ runner }) => runner.commitTransaction();
const rollBack: Action = ({ runner }) => runner.rollbackTransaction();

export const API: Scripts = {
  'save and remove': {
    'a new, a changed and an unchanged entity': [
      globally(saveNew),
      globally(async (manager) =>
        manager.save(Object.assign(await line(manager, 1), { quantity: 6 })),
      ),
      globally(async (manager) => manager.save(await line(manager, 2))),
      globally((manager) => manager.save([])),
    ],
    'a cascade': [
      globally((manager) =>
        manager.save(
          invoices(manager).create({ name: 'third', lines: [{ quantity: 5, code: 'd' }] }),
        ),
      ),
    ],
    'with options': [
      globally((manager) => manager.save(newLine(manager, 'd'), { listeners: false })),
      globally((manager) =>
        manager.save([newLine(manager, 'e'), newLine(manager, 'f')], { chunk: 1 }),
      ),
      globally((manager) => lines(manager).save({ id: 2, quantity: 9 }, { reload: false })),
    ],
    'a save that the database refuses': [
      fails(globally((manager) => saveNew(manager, 'a'))),
      globally(saveNew),
    ],
    'remove, softRemove and recover': [
      globally(async (manager) => manager.remove(await line(manager, 1))),
      globally(async (manager) => manager.softRemove(await line(manager, 2))),
      globally(async (manager) => manager.recover(await line(manager, 2))),
      globally(async (manager) => manager.remove(await invoices(manager).findBy({ id: 2 }))),
    ],
  },

  'repositories and builders': {
    'insert, update, increment and delete': [
      globally((manager) => lines(manager).insert(newLine(manager, 'd'))),
      globally((manager) => lines(manager).update({ invoice_id: 1 }, { quantity: 6 })),
      globally((manager) => lines(manager).increment({ id: 3 }, 'price', 5)),
      globally((manager) => lines(manager).delete([1, 99])),
      fails(globally((manager) => lines(manager).update(2, { quantity: -1 }))),
    ],
    upsert: [
      globally((manager) => lines(manager).upsert(newLine(manager, 'c'), ['code'])),
      globally((manager) => lines(manager).upsert(newLine(manager, 'd'), ['code'])),
    ],
    'softDelete, restore and clear': [
      globally((manager) => lines(manager).softDelete(1)),
      globally((manager) => lines(manager).restore(1)),
      globally((manager) => lines(manager).clear()),
    ],
    'query builders': [
      globally((manager) =>
        lines(manager)
          .createQueryBuilder()
          .update()
          .set({ quantity: () => 'quantity * 2' })
          .execute(),
      ),
      globally((manager) =>
        lines(manager)
          .createQueryBuilder()
          .delete()
          .where({ id: 2 })
          .useTransaction(true)
          .execute(),
      ),
      globally((manager) => manager.createQueryBuilder().relation('Invoice', 'lines').of(2).add(1)),
    ],
    finds: [
      globally((manager) =>
        invoices(manager).find({
          relations: { lines: true },
          order: { id: 'ASC', lines: { id: 'ASC' } },
        }),
      ),
      globally((manager) => lines(manager).find({ where: { id: 1 }, transaction: true })),
      fails(globally((manager) => line(manager, 99))),
    ],
    "the data source's query": [
      ({ dataSource }) => dataSource.query(WRITE),
      ...(isBefore('typeorm', '0.3.24') ? [] : [taggedWrite]),
      fails(({ dataSource }) => dataSource.query(DUPLICATE)),
    ],
  },

  'transaction()': {
    'that commits': [
      inTransaction(async (manager) => [await saveNew(manager), await manager.query(WRITE)]),
    ],
    'that throws': [
      fails(inTransaction((manager) => saveNew(manager).then(refuse))),
      fails(inTransaction((manager) => saveNew(manager, 'a'))),
    ],
    'that is empty or only reads': [
      inTransaction(async () => 'done'),
      inTransaction((manager) => manager.query(READ)),
    ],
    'with an isolation level': [
      ({ dataSource }) => dataSource.transaction('SERIALIZABLE', saveNew),
    ],
    'with nested ones that commit and fail': [
      inTransaction(async (manager) => {
        await manager.transaction(saveNew);
        await manager.transaction((inner) => inner.query(WRITE).then(refuse)).catch(String);
        await manager.transaction((inner) => saveNew(inner, 'a')).catch(String);
        return manager.query(WRITE_2);
      }),
    ],
    'with raw savepoints': [
      inTransaction(async (manager) => {
        for (const sql of ['SAVEPOINT a', WRITE, 'ROLLBACK TO a', WRITE_2])
          await manager.query(sql);
      }),
    ],
    'with writes that overlap': [
      inTransaction((manager) => Promise.all([manager.query(WRITE), manager.query(WRITE_2)])),
    ],
  },

  'a query runner': {
    'nests transactions': [
      start,
      WRITE,
      start,
      ({ manager }) => saveNew(manager),
      rollBack,
      isActive,
      start,
      WRITE_2,
      commit,
      commit,
      isActive,
    ],
    'has no transaction to end': [fails(commit), fails(rollBack), WRITE, isActive],
    'writes by its manager after a raw BEGIN': [
      'BEGIN',
      ({ manager }) => lines(manager).update(1, { quantity: 6 }),
      'ROLLBACK',
    ],
  },

  subscribers: {
    'that write': [
      subscribed({ afterInsert: ({ manager }) => manager.query(WRITE_2) }, globally(saveNew)),
      subscribed(
        { beforeInsert: ({ entity }) => void (entity.quantity = 8) },
        globally((manager) => saveNew(manager, 'e')),
      ),
    ],
    'that write as the transaction starts and ends': [
      'afterTransactionStart',
      'beforeTransactionCommit',
      'afterTransactionCommit',
    ].map((event) =>
      subscribed(
        { [event]: ({ manager }) => manager.query(WRITE_2) },
        globally((manager) => saveNew(manager, event)),
      ),
    ),
    'that throw': [
      'beforeInsert',
      'afterInsert',
      'beforeTransactionStart',
      'beforeTransactionCommit',
      'afterTransactionCommit',
    ].map((event) =>
      fails(
        subscribed(
          { [event]: refuse },
          globally((manager) => saveNew(manager, event)),
        ),
      ),
    ),
    'that throw after a lone update': [
      fails(
        subscribed(
          { afterUpdate: refuse },
          globally((manager) => lines(manager).update(1, { quantity: 6 })),
        ),
      ),
    ],
    "that hear the application's queries and no others": [
      WRITE,
      READ,
      fails(DUPLICATE),
      () => heard.queries,
    ],
  },
};
