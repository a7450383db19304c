import type { DataSource, EntityManager, InsertEvent } from 'typeorm';
import { CycleError, deferred, flush } from 'typeorm-computed';
import type { Place, TestDatabase } from '../support/databases';
import { CHANGES, type Change, type Draw, type Write, newRow } from './changes';
import { Errand } from './entities';
import { recompute } from './expected';
import { deleteSql, insertSql } from './sql';
import type { BlockStep, Dice, OutsideStep, Step, WriteStep } from './steps';
import {
  type Row,
  TABLE_NAMES,
  type TableName,
  type World,
  breaksUniqueness,
  emptyWorld,
  keyOf,
  remove,
  update,
} from './world';

const FIRST_ROWS = { unit: 5, product: 4, tag: 3, usage: 5, tagging: 4, profile: 2, line: 8 };

/** Ends a block that is meant to roll back, or in which a loop has rightly been refused. */
class Abandon extends Error {}

interface Scope {
  readonly manager: EntityManager;
  readonly inTransaction?: boolean;
  /** Inside `deferred`, values are stale and loops go unnoticed. */
  readonly deferring?: boolean;
}

export const errandSubscriber = {
  listenTo: () => Errand,
  afterInsert: ({ entity, manager }: InsertEvent<Errand>) => entity.work(manager),
};

/** Plays steps on the database and on the world in memory, and compares the two. */
export class Player {
  /** What has been done, in words. */
  readonly log: string[] = [];
  private world = emptyWorld();
  private serial = 0;

  constructor(
    private readonly database: TestDatabase,
    private readonly place: Place,
    private readonly dataSource: DataSource,
  ) {}

  async play(start: Dice, steps: Step[]): Promise<void> {
    const { manager } = this.dataSource;
    await this.populate(start);
    await this.compare(manager);
    await this.run(steps, { manager });
  }

  private populate(dice: Dice): Promise<void> {
    const { world } = this;
    const draw = this.draw(dice);
    return deferred(this.dataSource, async (manager) => {
      for (const table of TABLE_NAMES.toReversed()) await manager.query(deleteSql(table, {}));
      for (const table of TABLE_NAMES) {
        for (let count = 0; count < FIRST_ROWS[table]; count++) {
          const row = newRow(draw, table);
          world[table].push(row);
          if (breaksUniqueness(world) || !recompute(world)) world[table].pop();
          else await manager.query(insertSql(table, row));
        }
      }
    });
  }

  private async run(steps: Step[], scope: Scope): Promise<void> {
    for (const step of steps) {
      if (step.kind === 'write') await this.write(step, scope);
      else if (step.kind === 'outside') await this.outside(step);
      else await this.block(step, scope);
      if (!scope.deferring) await this.compare(scope.manager);
    }
  }

  private async write(
    step: WriteStep,
    { manager, inTransaction, deferring }: Scope,
  ): Promise<void> {
    const planned = this.plan(step);
    if (!planned) return;
    const { change, after, draw } = planned;
    const statements = change.sql.split('; ');
    const plain: Write = async (manager) => {
      for (const statement of statements) await manager.query(statement);
    };
    const [path, write] = draw.pick(
      Object.entries({ ...change.paths, SQL: plain }).filter(
        (entry): entry is [string, Write] => entry[1] !== false,
      ),
    );
    this.log.push(`${path}${step.bySubscriber ? ' by a subscriber' : ''}: ${change.sql}`);
    const done = step.bySubscriber
      ? manager.save(Object.assign(new Errand(), { work: write }))
      : write(manager);

    if (deferring || recompute(after)) {
      await done.catch((error) => {
        throw inTransaction && isRecheckOfCascade(change, error) ? new Abandon() : error;
      });
      this.world = after;
    } else {
      await expect(done).rejects.toThrow(CycleError);
      this.log.push('refused');
      if (inTransaction) throw new Abandon();
    }
  }

  private async block({ kind, steps, rollsBack }: BlockStep, scope: Scope): Promise<void> {
    const before = this.world;
    let endsInLoop = false;
    this.log.push(`${kind} {`);
    try {
      await this.open(kind, scope.manager, async (manager) => {
        const deferring = scope.deferring || kind === 'deferred';
        await this.run(steps, { manager, inTransaction: true, deferring });
        if (rollsBack) throw new Abandon();
        endsInLoop = !scope.deferring && !recompute(this.world);
      });
      expect({ endsInLoop }).toEqual({ endsInLoop: false });
      this.log.push('} committed');
    } catch (error) {
      if (!(error instanceof (endsInLoop ? CycleError : Abandon))) throw error;
      this.world = before;
      this.log.push('} rolled back');
    }
  }

  private async open(
    kind: BlockStep['kind'],
    manager: EntityManager,
    work: Write,
  ): Promise<unknown> {
    if (kind === 'transaction') return manager.transaction(work);
    if (kind === 'deferred') return deferred(manager, work);
    const runner = this.dataSource.createQueryRunner();
    const byHand = kind === 'raw BEGIN';
    try {
      await (byHand ? runner.query('BEGIN') : runner.startTransaction());
      await work(runner.manager);
      await (byHand ? runner.query('COMMIT') : runner.commitTransaction());
    } catch (error) {
      await (byHand ? runner.query('ROLLBACK') : runner.rollbackTransaction());
      throw error;
    } finally {
      await runner.release();
    }
  }

  private async outside({ bare, beforeFlush }: OutsideStep): Promise<void> {
    for (const step of bare) {
      const planned = this.plan(step);
      if (!planned) continue;
      await this.bare(planned.change.sql);
      this.world = planned.after;
    }
    if (recompute(this.world)) {
      for (const step of beforeFlush) await this.write(step, { manager: this.dataSource.manager });
    } else {
      expect((await this.flush()).setAside).not.toEqual([]);
      await this.bare(`UPDATE unit SET "parentId" = NULL; ${deleteSql('usage', {})}`);
      update(this.world, 'unit', {}, { parentId: null });
      remove(this.world, 'usage', {});
    }
    expect(await this.flush()).toMatchObject({ pending: 0, setAside: [] });
  }

  private async bare(sql: string): Promise<void> {
    this.log.push(`bare connection: ${sql}`);
    for (const statement of sql.split('; ')) await this.place.bare(statement);
  }

  private flush() {
    this.log.push('flush');
    return flush(this.dataSource);
  }

  /** Nothing, if there is no row to change or the database would refuse the change by itself. */
  private plan(step: WriteStep): { change: Change; after: World; draw: Draw } | undefined {
    const draw = this.draw(step.dice);
    const change = CHANGES[step.change][0](draw);
    if (!change) return undefined;
    const after = emptyWorld();
    for (const table of TABLE_NAMES) after[table] = this.world[table].map((row) => ({ ...row }));
    change.apply(after);
    return breaksUniqueness(after) ? undefined : { change, after, draw };
  }

  private draw(dice: Dice): Draw {
    let thrown = 0;
    return {
      world: this.world,
      database: this.database.name,
      pick: (choices) => choices[dice[thrown++ % dice.length] % choices.length],
      serial: () => ++this.serial,
    };
  }

  private async compare(manager: EntityManager): Promise<void> {
    const expected = recompute(this.world);
    for (const table of TABLE_NAMES) {
      const rows: Row[] = await manager.query(`SELECT * FROM "${table}"`);
      expect(comparable(table, rows)).toEqual(comparable(table, expected[table]));
    }
  }
}

/**
 * When SET NULL reaches a row that the transaction has written, PostgreSQL checks its other foreign
 * keys too, and refuses the delete if a cascade is still on its way. It does so without the library.
 */
function isRecheckOfCascade({ sql }: Change, error: { code?: string }): boolean {
  return error.code === '23503' && sql.startsWith('DELETE FROM "unit"');
}

/** Rows by their keys, without the differences between drivers. */
function comparable(table: TableName, rows: Row[]): Row {
  const plain = ([column, value]: [string, unknown]) => {
    if (column === 'deletedAt' || column === 'posted') return [column, Boolean(value)];
    return [
      column,
      typeof value === 'string' && /^-?\d+\.\d\d$/.test(value) ? Number(value) : value,
    ];
  };
  return Object.fromEntries(
    rows.map((row) => [
      `${table} ${Object.values(keyOf(table, row))}`,
      Object.fromEntries(Object.entries(row).map(plain)),
    ]),
  );
}
