import { type EntityManager, type EntityTarget, IsNull, type ObjectLiteral } from 'typeorm';
import { Fee, Line, Product, Profile, Tag, Unit, Usage } from './entities';
import { deleteSql, insertSql, updateSql, upsertSql, whereSql } from './sql';
import {
  type Reference,
  type Row,
  TABLES,
  type TableName,
  type World,
  keyOf,
  matching,
  remove,
  update,
} from './world';

export type Write = (manager: EntityManager) => Promise<unknown>;

/** One change to the raw inputs, and the write paths that can make it. */
export interface Change {
  readonly apply: (world: World) => void;
  /** Its plainest form, which any program can send. */
  readonly sql: string;
  /** A path that doesn't suit this change is `false`. */
  readonly paths: Record<string, Write | false>;
}

/** What a change is made up from. */
export interface Draw {
  readonly world: World;
  readonly database: 'sqlite' | 'postgres';
  pick<T>(choices: readonly T[]): T | undefined;
  serial(): number;
}

const ENTITY_OF = {
  unit: Unit,
  product: Product,
  tag: Tag,
  usage: Usage,
  profile: Profile,
  line: Line,
};
const WITH_ENTITIES = [...Object.keys(ENTITY_OF), 'unit', 'line', 'line'] as TableName[];
const A_COMPUTED_COLUMN = {
  unit: 'own',
  product: 'materials',
  tag: 'fans',
  usage: 'cost',
  profile: 'title',
  line: 'amount',
};

const entityOf = (table: TableName, row: Row = {}): EntityTarget<ObjectLiteral> =>
  row.kind === 'Fee' ? Fee : ENTITY_OF[table];
const builder = (manager: EntityManager) => manager.createQueryBuilder();
const sql =
  (text: string): Write =>
  (manager) =>
    manager.query(text);
const load = (manager: EntityManager, table: TableName, row: Row) =>
  manager.findOneOrFail(entityOf(table), { where: keyOf(table, row), withDeleted: true });

/** Columns as an entity's properties. */
function properties({ sizeCount, ...columns }: Row): Row {
  delete columns.kind;
  delete columns.deletedAt;
  return sizeCount === undefined ? columns : { ...columns, size: { count: sizeCount } };
}

function criteria(where: Row): Row {
  return Object.fromEntries(
    Object.entries(where).map(([name, value]) => [name, value ?? IsNull()]),
  );
}

function pickRow({ world, pick }: Draw, tables = WITH_ENTITIES): [TableName, Row | undefined] {
  const table = pick(tables);
  return [table, pick(world[table])];
}

function pickTarget({ world, pick }: Draw, table: TableName, reference: Reference): unknown {
  const targets = world[reference.table].map((row) => row[reference.to]);
  return pick(TABLES[table].key.includes(reference.column) ? targets : [...targets, null]);
}

/** The rows that point where a random row does. */
function pickGroup(draw: Draw, table: TableName, row: Row): Row {
  const { column } = draw.pick(TABLES[table].references);
  return { [column]: row[column] };
}

export function newRow(draw: Draw, table: TableName): Row | undefined {
  const { identity, values, references, softDeletes } = TABLES[table];
  const row = identity(draw.serial());
  for (const [column, choices] of Object.entries(values)) row[column] = draw.pick(choices);
  for (const reference of references) row[reference.column] = pickTarget(draw, table, reference);
  if (softDeletes) row.deletedAt = null;
  return Object.values(row).includes(undefined) ? undefined : row;
}

function insert(draw: Draw): Change | undefined {
  const table = draw.pick(WITH_ENTITIES);
  const row = newRow(draw, table);
  if (!row) return undefined;
  const [entity, values, text] = [entityOf(table, row), properties(row), insertSql(table, row)];
  const save =
    (options: object): Write =>
    (m) =>
      m.save([m.create(entity, values)], options);
  return {
    apply: (world) => world[table].push({ ...row }),
    sql: text,
    paths: {
      save: save({}),
      'save in chunks': save({ chunk: 1 }),
      'save without a transaction': save({ transaction: false }),
      'save without listeners': save({ listeners: false }),
      insert: (m) => m.insert(entity, values),
      upsert: (m) => m.upsert(entity, values, TABLES[table].key),
      builder: (m) => builder(m).insert().into(entity).values(values).orIgnore().execute(),
      RETURNING: sql(`${text} RETURNING *`),
      'SQL with a wrong total': sql(insertSql(table, { ...row, [A_COMPUTED_COLUMN[table]]: '77' })),
    },
  };
}

function insertWithChildren(draw: Draw): Change {
  const unit = newRow(draw, 'unit');
  const line = { ...newRow(draw, 'line'), kind: 'Line', unitId: unit.id };
  return {
    apply(world) {
      world.unit.push({ ...unit });
      world.line.push({ ...line });
    },
    sql: `${insertSql('unit', unit)}; ${insertSql('line', line)}`,
    paths: {
      'cascaded save': (m) => m.save(Unit, { ...properties(unit), lines: [properties(line)] }),
    },
  };
}

function edit(draw: Draw): Change | undefined {
  const [table, row] = pickRow(draw);
  if (!row) return undefined;
  const { values, references, key: keyColumns } = TABLES[table];
  const movable = references.filter(({ column }) => !keyColumns.includes(column));
  const changes: Row = {};
  for (const column of [draw.pick(Object.keys(values)), draw.pick(Object.keys(values))]) {
    changes[column] = draw.pick(values[column]);
  }
  const reference = draw.pick([undefined, ...movable]);
  if (reference) changes[reference.column] = pickTarget(draw, table, reference);

  const [key, entity, whole] = [keyOf(table, row), entityOf(table, row), { ...row, ...changes }];
  const [given, text] = [properties(changes), updateSql(table, key, changes)];
  const entityPaths: Change['paths'] = {
    'save of a loaded entity': async (m) =>
      m.save(m.merge(entity, await load(m, table, row), given)),
    'save of a partial object': (m) => m.save(entity, { ...key, ...given }),
    update: (m) => m.update(entity, key, given),
    upsert: (m) => m.upsert(entity, properties(whole), keyColumns),
    builder: (m) => builder(m).update(entity).set(given).where(whereSql(key)).execute(),
  };
  return {
    apply: (world) => update(world, table, key, changes),
    sql: text,
    paths: {
      // Only SQL changes the class of a row.
      ...('kind' in changes ? {} : entityPaths),
      'ON CONFLICT': sql(upsertSql(table, whole, keyColumns)),
      'SQL over a total': sql(
        updateSql(table, key, { ...changes, [A_COMPUTED_COLUMN[table]]: '77' }),
      ),
      CTE: sql(
        draw.database === 'postgres'
          ? `WITH done AS (${text} RETURNING 1) SELECT * FROM done`
          : `WITH one AS (SELECT 1) ${text}`,
      ),
      // Where nothing points at the row, so that its deletion doesn't cascade.
      'OR REPLACE':
        draw.database === 'sqlite' &&
        ['line', 'usage'].includes(table) &&
        sql(insertSql(table, whole).replace('INSERT', 'INSERT OR REPLACE')),
    },
  };
}

function move(draw: Draw): Change | undefined {
  const [table, row] = pickRow(draw, ['unit', 'unit', 'line', 'profile']);
  if (!row) return undefined;
  const reference = draw.pick(TABLES[table].references);
  const { column, relation, to } = reference;
  const [target, key, entity] = [
    pickTarget(draw, table, reference),
    keyOf(table, row),
    entityOf(table, row),
  ];
  const related = target === null ? null : { [to]: target };
  return {
    apply: (world) => update(world, table, key, { [column]: target }),
    sql: updateSql(table, key, { [column]: target }),
    paths: {
      'save of a relation': to === 'id' && ((m) => m.save(entity, { ...key, [relation]: related })),
      update: (m) => m.update(entity, key, { [column]: target }),
      'relation builder': (m) => builder(m).relation(entity, relation).of(row.id).set(related),
    },
  };
}

/** Gives a unit one line as its only bill, which orphans the others. */
function orphan({ world, pick }: Draw): Change | undefined {
  const [unit, line] = [pick(world.unit), pick(world.line)];
  if (!unit || !line) return undefined;
  const others = matching(world, 'line', { payerId: unit.id }).filter((each) => each !== line);
  const updates: [Row, Row][] = [
    [{ payerId: unit.id }, { payerId: null }],
    [{ id: line.id }, { payerId: unit.id }],
  ];
  const allVisible = [unit, line, ...others].every(({ deletedAt }) => !deletedAt);
  return {
    apply: (world) => updates.forEach((each) => update(world, 'line', ...each)),
    sql: updates.map((each) => updateSql('line', ...each)).join('; '),
    paths: {
      'save of a collection':
        allVisible && ((m) => m.save(Unit, { id: unit.id, bills: [{ id: line.id }] })),
      'relation builder': (m) =>
        builder(m)
          .relation(Unit, 'bills')
          .of(unit.id)
          .addAndRemove(
            [line.id],
            others.map(({ id }) => id),
          ),
    },
  };
}

function increment(draw: Draw): Change | undefined {
  const [table, row] = pickRow(draw, ['line', 'usage']);
  if (!row) return undefined;
  const where = pickGroup(draw, table, row);
  const [column, path] = table === 'line' ? ['sizeCount', 'size.count'] : ['quantity', 'quantity'];
  return {
    apply: (world) => matching(world, table, where).forEach((each) => each[column]++),
    sql: `UPDATE "${table}" SET "${column}" = "${column}" + 1 WHERE ${whereSql(where)}`,
    paths: {
      increment: (m) => m.increment(entityOf(table), criteria(where), path, 1),
      decrement: (m) => m.decrement(entityOf(table), criteria(where), path, -1),
    },
  };
}

function moveMany(draw: Draw): Change | undefined {
  const [table, row] = pickRow(draw, ['line', 'unit', 'usage']);
  if (!row) return undefined;
  const where = pickGroup(draw, table, row);
  const reference = draw.pick(TABLES[table].references);
  const changes = { [reference.column]: pickTarget(draw, table, reference) };
  return {
    apply: (world) => update(world, table, where, changes),
    sql: updateSql(table, where, changes),
    paths: { update: (m) => m.update(entityOf(table), criteria(where), changes) },
  };
}

function changeKey(draw: Draw): Change | undefined {
  const [table, row] = pickRow(draw, ['unit', 'product', 'tag', 'line', 'profile']);
  if (!row) return undefined;
  const [column, value] = draw.pick(Object.entries(TABLES[table].identity(draw.serial())));
  const [key, changes] = [keyOf(table, row), { [column]: value }];
  return {
    apply: (world) => update(world, table, key, changes),
    sql: updateSql(table, key, changes),
    paths: { update: (m) => m.update(entityOf(table), key, changes) },
  };
}

function hideOrRestore(draw: Draw): Change | undefined {
  const [table, anyRow] = pickRow(draw, ['unit', 'line', 'tag']);
  const row = draw.pick([anyRow, ...draw.world[table].filter(({ deletedAt }) => deletedAt)]);
  if (!row) return undefined;
  const [key, entity] = [keyOf(table, row), entityOf(table)];
  const changes = { deletedAt: row.deletedAt ? null : '2024-01-01 00:00:00' };
  return {
    apply: (world) => update(world, table, key, changes),
    sql: updateSql(table, key, changes),
    paths: row.deletedAt
      ? {
          restore: (m) => m.restore(entity, key),
          recover: async (m) => m.recover(await load(m, table, row)),
        }
      : {
          softDelete: (m) => m.softDelete(entity, key),
          softRemove: async (m) => m.softRemove(await load(m, table, row)),
        },
  };
}

function erase(draw: Draw): Change | undefined {
  const [table, row] = pickRow(draw);
  if (!row) return undefined;
  const [key, entity] = [keyOf(table, row), entityOf(table)];
  return {
    apply: (world) => remove(world, table, key),
    sql: deleteSql(table, key),
    paths: {
      remove: async (m) => m.remove(await load(m, table, row)),
      delete: (m) => m.delete(entity, key),
      builder: (m) => builder(m).delete().from(entity).where(whereSql(key)).execute(),
    },
  };
}

function clear({ pick }: Draw): Change {
  const table = pick(['line', 'usage', 'profile'] as const);
  return {
    apply: (world) => remove(world, table, {}),
    sql: deleteSql(table, {}),
    paths: { clear: (m) => m.clear(entityOf(table)) },
  };
}

function linkOrUnlink(draw: Draw): Change | undefined {
  const { world } = draw;
  const link = newRow(draw, 'tagging');
  if (!link) return undefined;
  const { productId, tagId } = link;
  const linked = matching(world, 'tagging', link).length > 0;
  const toggled = (where: Row, column: string) => {
    const ids = matching(world, 'tagging', where).map((each) => each[column]);
    return (linked ? ids.filter((id) => id !== link[column]) : [...ids, link[column]]).map(
      (id) => ({ id }),
    );
  };
  const [tags, products] = [toggled({ productId }, 'tagId'), toggled({ tagId }, 'productId')];
  // `save` doesn't see the links of soft-deleted rows.
  const allVisible = world.tag.every(({ deletedAt }) => !deletedAt);
  const method = linked ? 'remove' : 'add';
  return {
    apply: (world) => (linked ? remove(world, 'tagging', link) : world.tagging.push({ ...link })),
    sql: (linked ? deleteSql : insertSql)('tagging', link),
    paths: {
      'save of the owner': allVisible && ((m) => m.save(Product, { id: productId, tags })),
      'save of the inverse side': allVisible && ((m) => m.save(Tag, { id: tagId, products })),
      'relation builder': (m) => builder(m).relation(Product, 'tags').of(productId)[method](tagId),
      'inverse relation builder': (m) =>
        builder(m).relation(Tag, 'products').of(tagId)[method](productId),
    },
  };
}

/** Each makes up a change that suits the world, if it can. The numbers are weights. */
export const CHANGES: [(draw: Draw) => Change | undefined, number][] = [
  [insert, 8],
  [edit, 8],
  [move, 6],
  [hideOrRestore, 4],
  [linkOrUnlink, 3],
  [erase, 3],
  [changeKey, 2],
  [moveMany, 2],
  [increment, 2],
  [orphan, 2],
  [insertWithChildren, 1],
  [clear, 1],
];
