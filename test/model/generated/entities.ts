import * as orm from 'typeorm';
import { Computed, Reactive, Rollup, Running, decimal } from 'typeorm-computed';
import { type Loaded, evaluate, nextBirthday } from './formulas';
import {
  type Column,
  type Condition,
  DELETED_AT,
  type Field,
  type Relation,
  type RollupField,
  type RunningField,
  SEPARATOR,
  type Schema,
  TOUCHES,
  type Table,
  dotted,
  fieldsOf,
  inverseOf,
  sqlNames,
  tableOf,
} from './schema';
import { type Dialect, type Kind, SCALE, toProperty } from './values';

export type EntityClass = new () => Loaded;

export const twinOf = (table: string) => `${table}Twin`;

/**
 * Classes by name, made by applying the decorators by hand. The stock ones have each stored field
 * as an ordinary column, and no twins.
 */
export function buildEntities(
  schema: Schema,
  dialect: Dialect,
  flavour: 'computed' | 'stock',
): Record<string, EntityClass> {
  const classes: Record<string, EntityClass> = {};
  for (const { name } of schema.tables) classes[name] = named(name, class {});
  for (const relation of schema.relations) declareRelation(schema, relation, classes, dialect);

  for (const table of schema.tables) {
    const { name } = table;
    const entity = classes[name];
    const fields = fieldsOf(schema, name);
    declareColumns(entity, table, dialect);
    if (flavour === 'stock') {
      for (const field of fields) declareColumn(entity, field, dialect);
      orm.Entity(name)(entity);
      continue;
    }
    const added = fields.filter((field) => 'onTwin' in field);
    for (const field of fields) if (!added.includes(field)) declareField(entity, field, dialect);
    // Of two classes on a table, the one with all the columns creates it.
    classes[name] = finish(entity, name, added.length === 0);
    if (!table.twin) continue;
    const twin = named(twinOf(name), class extends classes[name] {});
    for (const field of added) declareField(twin, field, dialect);
    classes[twin.name] = finish(twin, name, added.length > 0);
  }
  return classes;
}

/** TypeORM keeps every declaration in global lists, which would slow a long run down. */
export async function forgettingEntities(work: () => Promise<void>): Promise<void> {
  const lists = Object.values(orm.getMetadataArgsStorage()).filter(Array.isArray);
  const lengths = lists.map((list) => list.length);
  await work().finally(() => lists.forEach((list, index) => list.splice(lengths[index])));
}

function named(name: string, entity: new () => object): EntityClass {
  return Object.defineProperty(entity, 'name', { value: name }) as EntityClass;
}

function finish(entity: EntityClass, table: string, synchronize: boolean): EntityClass {
  const decorators = [orm.Entity(table, { synchronize }), Reactive()] as ClassDecorator[];
  return Reflect.decorate(decorators, entity) as EntityClass;
}

function columnOptions(kind: Kind, dialect: Dialect): orm.ColumnOptions {
  if (kind === 'decimal') return decimal(15, SCALE);
  if (kind === 'float') return { type: 'double precision' };
  if (kind === 'localTime') return { type: 'timestamp' };
  if (kind === 'instant') return { type: dialect === 'postgres' ? 'timestamptz' : 'datetime' };
  return { type: kind === 'uuid' && dialect === 'sqlite' ? 'varchar' : kind };
}

function declareColumn(entity: EntityClass, { name, kind }: Column, dialect: Dialect): void {
  orm.Column({ ...columnOptions(kind, dialect), nullable: true })(entity.prototype, name);
}

function declareColumns(entity: EntityClass, table: Table, dialect: Dialect): void {
  for (const { name, kind } of table.key) {
    orm.Column({ ...columnOptions(kind, dialect), primary: true })(entity.prototype, name);
  }
  for (const column of [...table.columns, TOUCHES]) declareColumn(entity, column, dialect);
  if (table.softDeletes) {
    orm.DeleteDateColumn(columnOptions(DELETED_AT.kind, dialect))(
      entity.prototype,
      DELETED_AT.name,
    );
  }
}

function declareRelation(
  schema: Schema,
  { name, from, to, columns, junction, actions, exposed, tree }: Relation,
  classes: Record<string, EntityClass>,
  dialect: Dialect,
): void {
  const [owner, other] = [classes[from].prototype, classes[to].prototype];
  const inverse = inverseOf(name);
  const joins = (references: Column[], table: string) =>
    tableOf(schema, table).key.map((key, index) => ({
      name: references[index].name,
      referencedColumnName: key.name,
    }));

  if (junction) {
    orm.ManyToMany(() => classes[to], inverse, actions)(owner, name);
    orm.ManyToMany(() => classes[from], name, actions)(other, inverse);
    orm.JoinTable({
      name: junction.name,
      joinColumns: joins(junction.fromColumns, from),
      inverseJoinColumns: joins(columns, to),
    })(owner, name);
    return;
  }
  const options = actions ?? { createForeignKeyConstraints: false };
  orm.ManyToOne(() => classes[to], inverse, options)(owner, name);
  orm.JoinColumn(joins(columns, to))(owner, name);
  orm.OneToMany(() => classes[from], name)(other, inverse);
  if (exposed) for (const column of columns) declareColumn(classes[from], column, dialect);
  if (tree)
    orm.Check(`(${sqlNames(columns)}) < (${sqlNames(tableOf(schema, to).key)})`)(classes[from]);
}

function declareField({ prototype }: EntityClass, field: Field, dialect: Dialect): void {
  const store = columnOptions(field.kind, dialect);
  if ('aggregate' in field) {
    const { aggregate, path, operand, distinct, limit, insertMissing } = field;
    const options = {
      [aggregate]: dotted(path, operand),
      ...(aggregate === 'list' && { separator: SEPARATOR, distinct, limit }),
      ...findOptionsOf(field),
      insertMissing,
      store,
    };
    return (Rollup(options as never) as PropertyDecorator)(prototype, field.name);
  }
  if ('per' in field) {
    const options = {
      ...(field.operand ? { sum: field.operand.name } : { count: true }),
      per: field.per.map(({ name }) => name),
      ...findOptionsOf(field),
      store,
    };
    return (Running(options as never) as PropertyDecorator)(prototype, field.name);
  }
  const dependsOn = field.inputs.map((input) => dotted(input.path, input));
  const getter: PropertyDescriptor = {
    configurable: true,
    get(this: Loaded) {
      return evaluate(field, this);
    },
  };
  Object.defineProperty(prototype, field.name, getter);
  const changesAt =
    field.formula === 'age' ? (entity: Loaded) => nextBirthday(field, entity) : undefined;
  const decorators = [
    Computed({ dependsOn, changesAt, store, version: field.version } as never) as MethodDecorator,
  ];
  const decorated = Reflect.decorate(decorators, prototype, field.name, getter);
  Object.defineProperty(prototype, field.name, decorated);
}

function findOptionsOf({ where, order }: RollupField | RunningField): object {
  const filters = where.map((conditions) => Object.assign({}, ...conditions.map(toFindOption)));
  const keys = order?.map(({ name, direction, nulls }) => [
    name,
    nulls ? { direction, nulls } : direction,
  ]);
  return {
    ...(filters.length > 0 && { where: filters.length > 1 ? filters : filters[0] }),
    ...(keys && { order: Object.fromEntries(keys) }),
  };
}

function toFindOption({ name, kind, relation, operator, operands, through }: Condition): object {
  const values = operands.map((operand) => toProperty(kind, operand));
  const option = {
    equal: values[0],
    not: orm.Not(values[0]),
    lessThan: orm.LessThan(values[0]),
    moreThanOrEqual: orm.MoreThanOrEqual(values[0]),
    in: orm.In(values),
    null: orm.IsNull(),
    notNull: orm.Not(orm.IsNull()),
  }[operator];
  return through.reduceRight((far, step) => ({ [step]: far }), { [relation ?? name]: option });
}
