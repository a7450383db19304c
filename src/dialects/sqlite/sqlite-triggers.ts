import type { Database } from 'better-sqlite3';
import { unique } from '../../graph/collections';
import { describeTable } from '../../graph/fingerprint';
import { typedInputsIn } from '../../graph/typed-inputs';
import { type Column, type Table, isComputed } from '../../graph/model';
import { typeNameOf } from '../../graph/value-type';
import { type TriggerSpec, withoutSteps, zoneFreeSpecsOn } from '../../graph/trigger-specs';
import { equalLinks, quote, ref } from '../sql/syntax';
import { type TriggerSet, triggerSetName } from '../triggers';
import { EntrySql, type Side } from './sqlite-entries';
import { isMutedSql } from './sqlite-journal';
import type { SqliteSyntax } from './sqlite-syntax';

interface Trigger {
  readonly role: string;
  readonly event: string;
  readonly when?: string;
  readonly body: readonly string[];
}

/** The columns that an UPDATE trigger watches, and the statements that it runs when they change. */
interface Reaction {
  readonly columns: readonly Column[];
  readonly body: () => string[];
}

export type TriggersFor = (table: Table, journal: string) => TriggerSet;

/**
 * Asks the database which tables are WITHOUT ROWID, because a hand-written migration may have made
 * one so without its entity saying it.
 */
export function sqliteTriggers(database: Database, syntax: SqliteSyntax): TriggersFor {
  const sql = `SELECT name FROM pragma_table_list WHERE schema = 'main' AND wr`;
  const withoutRowid = database.prepare(sql).pluck().all();
  return (table, journal) => {
    const { entities, metadata } = table;
    const hasRowid =
      !withoutRowid.includes(metadata.tableName) && !entities.some((each) => each.withoutRowid);
    return new SqliteTriggers(table, syntax, journal, hasRowid).set();
  };
}

/**
 * Builds the triggers of one table. A trigger names only that table and the journal. If it named
 * another table, a migration that rebuilds the other table would fail.
 */
class SqliteTriggers {
  private readonly entries: EntrySql;

  constructor(
    private readonly table: Table,
    private readonly syntax: SqliteSyntax,
    private readonly journal: string,
    /** The table isn't WITHOUT ROWID. */
    private readonly hasRowid: boolean,
  ) {
    this.entries = new EntrySql(table, syntax, journal);
  }

  set(): TriggerSet {
    const { table } = this;
    const triggers = this.triggers();
    const sql = (name: string): string[] => triggers.map((each) => this.createSql(name, each));
    const keys = uniqueKeysOf(table).map((columns) => columns.map(({ name }) => name).join());
    const name = triggerSetName([describeTable(table), keys.sort()], triggers.length, sql(''));
    const drop = triggers.map(({ role }) => dropTriggerSql(`${name}_${role}`));
    return { name, table: table.name, size: triggers.length, create: sql(name), drop };
  }

  private triggers(): Trigger[] {
    const { inserted, updated, deleted } = zoneFreeSpecsOn(this.table);
    const inputs = typedInputsIn(this.table).filter((column) =>
      this.entries.unusual([column], 'NEW'),
    );
    return [
      {
        role: 'insert',
        event: 'AFTER INSERT',
        body: inserted
          .map((spec) => this.entries.note(spec, ['NEW']))
          .concat(this.entries.check(inputs)),
      },
      {
        role: 'delete',
        event: 'AFTER DELETE',
        body: deleted.map((spec) => this.entries.note(spec, ['OLD'])),
      },
      this.onUpdate('edit', [
        ...updated.map((spec) => this.edit(spec)),
        { columns: inputs, body: () => this.entries.check(inputs, (column) => changed([column])) },
      ]),
      this.onUpdate(
        'move',
        updated.map((spec) => this.bothSides(spec, movingColumns(spec))),
      ),
      // Someone other than the engine wrote a computed column.
      {
        ...this.onUpdate(
          'overwrite',
          updated.map((spec) =>
            this.bothSides(withoutSteps(spec), spec.columns.filter(isComputed)),
          ),
        ),
        when: `NOT ${isMutedSql(this.journal, this.table.name, this.syntax.key(this.table.key, 'NEW'))}`,
      },
      ...this.onReplace(deleted.map(withoutSteps)),
    ].filter(({ body }) => body.length > 0);
  }

  private createSql(name: string, { role, event, when, body }: Trigger): string {
    const head = `CREATE TRIGGER ${quote(`${name}_${role}`)} ${event} ON ${this.syntax.table(this.table)}`;
    return [
      when ? `${head} WHEN ${when}` : head,
      'BEGIN',
      ...body.map((sql) => `  ${sql};`),
      'END',
    ].join('\n');
  }

  /** With `UPDATE OF`, SQLite compiles a trigger only into statements that set its columns. */
  private onUpdate(role: string, reactions: readonly Reaction[]): Trigger {
    const active = reactions.filter(({ columns }) => columns.length > 0);
    const event = `AFTER ${this.updateOf(active.flatMap(({ columns }) => columns))}`;
    return { role, event, body: active.flatMap(({ body }) => body()) };
  }

  /** Handles an update that leaves the row with the same owner. One entry covers OLD and NEW. */
  private edit(spec: TriggerSpec): Reaction {
    const moving = movingColumns(spec);
    const columns = spec.columns.filter((each) => !isComputed(each) && !moving.includes(each));
    const body = (): string[] => {
      const when = changed(columns) + (moving.length > 0 ? ` AND NOT ${changed(moving)}` : '');
      return [this.entries.note(spec, ['OLD', 'NEW'], { when })];
    };
    return { columns, body };
  }

  private bothSides(spec: TriggerSpec, columns: readonly Column[]): Reaction {
    const sides: Side[] = spec.own ? ['NEW'] : ['OLD', 'NEW'];
    return {
      columns,
      body: () => sides.map((side) => this.entries.note(spec, [side], { when: changed(columns) })),
    };
  }

  /**
   * `OR REPLACE` deletes conflicting rows without firing delete triggers. So these BEFORE triggers
   * look for such rows, and ask for their owners to be computed afresh. That does no harm if the
   * rows turn out to stay, as with `OR IGNORE`.
   */
  private onReplace(specs: readonly TriggerSpec[]): Trigger[] {
    const { table } = this;
    const keys = uniqueKeysOf(table);
    const tests = keys.map((columns) =>
      columns.map((column) => `${ref('t', column)} = ${ref('NEW', column)}`).join(' AND '),
    );
    if (this.hasRowid && !this.rowidColumn) tests.push('t._rowid_ = NEW._rowid_');
    const collides = unique(tests).sort().join(' OR ');
    const from = `${this.syntax.table(table)} AS t`;
    const trigger = (role: string, event: string, when: string): Trigger => ({
      role,
      event,
      when: `EXISTS (SELECT 1 FROM ${from} WHERE ${when})`,
      body: specs.map((spec) => this.entries.note(spec, ['t'], { from, when })),
    });
    const itself = equalLinks('t', table.key, 'OLD', table.key);
    return [
      trigger('displace_insert', 'BEFORE INSERT', `(${collides})`),
      trigger(
        'displace_update',
        `BEFORE ${this.updateOf(keys.flat(), this.hasRowid)}`,
        `(${collides}) AND NOT (${itself})`,
      ),
    ];
  }

  /** A lone integer primary key is the rowid under another name. */
  private get rowidColumn(): Column | undefined {
    const [first, second] = this.table.key.columns;
    return !second && /^int(eger)?$/.test(typeNameOf(first.metadata)) ? first : undefined;
  }

  /**
   * `UPDATE OF` fires only for the names that it lists, so we list all three names of the rowid.
   */
  private updateOf(
    columns: readonly Column[],
    watchesRowid = columns.includes(this.rowidColumn!),
  ): string {
    // No UPDATE names a generated column, but any may change it, so fire on all of them.
    if (columns.some(({ metadata }) => metadata.asExpression)) return 'UPDATE';
    const names = [
      ...columns.map(({ name }) => name),
      ...(watchesRowid ? ['rowid', '_rowid_', 'oid'] : []),
    ];
    return `UPDATE OF ${unique(names).sort().map(quote).join(', ')}`;
  }
}

export function dropTriggerSql(name: string): string {
  return `DROP TRIGGER IF EXISTS ${quote(name)}`;
}

/** The primary key, and the unique constraints that any entity on the table declares. */
export function uniqueKeysOf(table: Table): (readonly Column[])[] {
  const constraints = table.entities
    .flatMap(({ uniques, indices }) => [...uniques, ...indices.filter(({ isUnique }) => isUnique)])
    .map(({ columns }) => columns.map((column) => table.column(column)))
    .filter((columns) => columns.length > 0);
  return [table.key.columns, ...constraints];
}

/**
 * The columns that move a row to another owner. Computed join columns are left out, because the
 * engine follows those itself.
 */
function movingColumns({ own, link }: TriggerSpec): readonly Column[] {
  return own ? [] : link.columns.filter((column) => !isComputed(column));
}

function changed(columns: readonly Column[]): string {
  const tests = columns.map((column) => {
    const exactly = column.metadata.collation ? ' COLLATE BINARY' : '';
    return `${ref('OLD', column)} IS NOT ${ref('NEW', column)}${exactly}`;
  });
  return `(${tests.join(' OR ')})`;
}
