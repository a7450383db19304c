import type { Random } from './random';
import { type Column, type Relation, type Schema, type Table, foreignKeysOf } from './schema';
import type { Dialect, KeyType, Kind } from './values';

const COLUMNS: Column[] = [
  { name: 'size', kind: 'bigint' },
  { name: 'price', kind: 'decimal' },
  { name: 'ratio', kind: 'float' },
  { name: 'label', kind: 'text' },
  { name: 'done', kind: 'boolean' },
  { name: 'seenAt', kind: 'instant' },
  { name: 'opensAt', kind: 'localTime' },
  { name: 'day', kind: 'date' },
];

/** Every table has this column, so there is always a number to read. */
export const UNITS: Column = { name: 'units', kind: 'integer' };

/** Tables and relations, as yet without stored fields or triggers. */
export function generateTables(random: Random, dialect: Dialect): Schema {
  const tables = random.list(2, 4, (index) => generateTable(random, dialect, `t${index}`));
  const schema: Schema = { tables, relations: [], fields: [], triggers: [] };
  tables.forEach((from, index) => {
    if (index > 0) {
      const parent = random.pick(tables.slice(0, index));
      addManyToOne(random, schema, from, parent);
      if (random.chance(0.25)) addManyToOne(random, schema, from, parent);
      const others = tables.slice(0, index + 1).filter((table) => table !== parent);
      if (random.uses('repeatedActions', 0.3)) addKeyPair(schema, from, random.pick(others));
    }
    if (random.chance(0.25)) addManyToOne(random, schema, from, from);
    if (random.chance(0.25)) addManyToOne(random, schema, from, random.pick(tables));
    // TypeORM would create the junction table once for each class that inherits the relation.
    if (random.chance(0.2) && !from.twin) addManyToMany(schema, from, random.pick(tables));
  });
  return schema;
}

function generateTable(random: Random, dialect: Dialect, name: string): Table {
  const keyType = random.pick<KeyType>([
    'integer',
    'integer',
    'bigint',
    'text',
    'uuid',
    'composite',
  ]);
  const kinds: Kind[] = keyType === 'composite' ? ['integer', 'text'] : [keyType];
  const available = COLUMNS.filter(({ kind }) => kind !== 'localTime' || dialect === 'postgres');
  return {
    name,
    keyType,
    key: kinds.map((kind, index) => ({ name: ['id', 'part'][index], kind })),
    columns: [UNITS, ...random.subset(available, 0.65)],
    softDeletes: random.chance(0.25),
    twin: random.uses('twins', 0.08),
  };
}

function referencesTo({ key }: Table, prefix: string): Column[] {
  return key.map(({ name, kind }) => ({ name: `${prefix}_${name}`, kind }));
}

function addManyToOne(random: Random, schema: Schema, from: Table, to: Table): void {
  const name = `r${schema.relations.length}`;
  const updatesRow = ({ actions }: Relation) =>
    actions?.onDelete === 'SET NULL' || actions?.onUpdate === 'CASCADE';
  const relation: Relation = {
    name,
    from: from.name,
    to: to.name,
    columns: referencesTo(to, name),
    actions: {
      onDelete: random.pick([
        'CASCADE',
        'CASCADE',
        'SET NULL',
        'SET NULL',
        'SET NULL',
        'NO ACTION',
      ]),
      onUpdate: random.pick(['CASCADE', 'CASCADE', 'CASCADE', 'NO ACTION']),
    },
    exposed: random.chance(0.5),
    tree: from === to && random.chance(0.7),
  };
  const repeats =
    updatesRow(relation) && (from === to || foreignKeysOf(schema, from.name).some(updatesRow));
  const constrained = random.chance(0.85) && (!repeats || random.uses('repeatedActions'));
  schema.relations.push(constrained ? relation : { ...relation, actions: undefined });
}

/** Two keys to one table, like an assignee and a reviewer, which one delete can both clear. */
function addKeyPair({ relations }: Schema, from: Table, to: Table): void {
  for (const name of [`r${relations.length}`, `r${relations.length + 1}`]) {
    const actions = { onDelete: 'SET NULL', onUpdate: 'CASCADE' } as const;
    relations.push({
      name,
      from: from.name,
      to: to.name,
      columns: referencesTo(to, name),
      actions,
    });
  }
}

function addManyToMany(schema: Schema, from: Table, to: Table): void {
  const name = `r${schema.relations.length}`;
  schema.relations.push({
    name,
    from: from.name,
    to: to.name,
    columns: referencesTo(to, 'to'),
    junction: { name: `${name}_links`, fromColumns: referencesTo(from, 'from') },
    actions: { onDelete: 'CASCADE', onUpdate: 'CASCADE' },
  });
}
