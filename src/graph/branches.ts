import type { EntityMetadata } from 'typeorm';
import type { ColumnMetadata, RelationMetadata } from '../typeorm/metadata-types';
import { allOf } from './condition';
import type { Branch, Column, Condition, Hop, Source, Table } from './model';
import type { Refuse } from './property-path';
import type { Tables } from './tables';

/** Extends a field's tree of sources along relations, and returns the joins in order. */
export function follow(
  root: Source,
  relations: readonly RelationMetadata[],
  tables: Tables,
  refuse: Refuse,
): Branch[] {
  const path: Branch[] = [];
  for (const relation of relations) {
    const entity = relation.inverseEntityMetadata;
    if (entity.tableType === 'view') {
      refuse(`${entity.name} is a view, whose changes can't be seen. Depend on its tables.`);
    }
    const owner = owningSideOf(relation, refuse);
    const join = (to: EntityMetadata, columns: ColumnMetadata[], forward: boolean): void => {
      const source = path.at(-1) ?? root;
      const hop = {
        ...linksOver(columns, source.table, tables.of(to), forward),
        forward,
        unenforced: !owner.createForeignKeyConstraints,
      };
      path.push(branch(source, hop, to, relation));
    };
    if (relation.isManyToMany) {
      const sides = [owner.joinColumns, owner.inverseJoinColumns];
      const [near, far] = relation.isOwning ? sides : sides.reverse();
      join(owner.junctionEntityMetadata!, near, false);
      join(entity, far, true);
    } else {
      join(entity, owner.joinColumns, relation.isOwning);
    }
  }
  return path;
}

/** Notes that the field reads this column of a source's rows. */
export function read(source: Source, metadata: ColumnMetadata): Column {
  const column = source.table.load(source.table.column(metadata));
  if (!source.reads.some((each) => each.column === column)) source.reads.push({ column, metadata });
  return column;
}

/** The side of a relation that has the join columns or the junction table. */
function owningSideOf(relation: RelationMetadata, refuse: Refuse): RelationMetadata {
  const owner = relation.isOwning ? relation : relation.inverseRelation;
  if (owner?.isOwning) return owner;
  const { entityMetadata: entity, inverseEntityMetadata: other, propertyPath } = relation;
  const name = `${entity.name}.${propertyPath}`;
  const join = relation.isManyToMany ? '@JoinTable()' : '@JoinColumn()';
  if (owner) {
    return refuse(
      `neither ${name} nor ${other.name}.${owner.propertyPath} has ${join}. Put it on one of them.`,
    );
  }
  return refuse(
    `${name} names no inverse side${relation.isOneToMany ? '' : ` and has no ${join}`}, so nothing says which rows it holds. ` +
      `Name the property of ${other.name} that points back, as the second argument of its decorator.`,
  );
}

function linksOver(
  foreignKey: ColumnMetadata[],
  from: Table,
  to: Table,
  forward: boolean,
): Pick<Hop, 'from' | 'to'> {
  // Sort the columns like the primary key, so that a composite key is the same text on both sides.
  const primary = (forward ? to : from).key.columns.map(({ name }) => name);
  const rank = (column: ColumnMetadata): number =>
    primary.indexOf(column.referencedColumn!.databaseName);
  const pointing = foreignKey.toSorted((a, b) => rank(a) - rank(b));
  const referenced = pointing.map((column) => column.referencedColumn!);
  return forward
    ? { from: from.link(pointing), to: to.link(referenced) }
    : { from: from.link(referenced), to: to.link(pointing) };
}

function branch(
  source: Source,
  hop: Hop,
  entity: EntityMetadata,
  relation: RelationMetadata,
): Branch {
  const topic = `${source.topic}/${relation.propertyPath}`;
  const known = source.branches.find((each) => each.topic === topic);
  if (known) return known;

  const { table } = hop.to;
  const findable = findableRows(table, entity);
  const created: Branch = {
    field: source.field,
    table,
    entity,
    topic,
    origin: { source, hop },
    relation: entity.isJunction ? undefined : relation,
    branches: [],
    reads: [],
    findable,
    condition: findable,
  };
  source.branches.push(created);
  return created;
}

/** The rows that TypeORM's `find` would return for this entity. */
function findableRows(table: Table, entity: EntityMetadata): Condition | undefined {
  const { childEntityMetadatas } = entity;
  const kinds = [entity, ...childEntityMetadatas].map((each) => each.discriminatorValue!);
  return allOf(
    undeletedRows(table, entity),
    entity.tableType === 'entity-child' ? ofKinds(table, kinds.sort()) : undefined,
  );
}

export function undeletedRows(
  table: Table,
  { deleteDateColumn }: EntityMetadata,
): Condition | undefined {
  return deleteDateColumn && { op: 'null', column: table.column(deleteDateColumn), operands: [] };
}

export function ofKinds(table: Table, kinds: readonly string[]): Condition {
  return { op: 'in', column: table.discriminator!, operands: kinds.map((value) => ({ value })) };
}
