import type { EntityManager } from 'typeorm';
import { type Case, oneLine } from './case';
import { twinOf } from './entities';
import type { Values, Write } from './generate-steps';
import { DELETED_AT, type Schema, columnsOf, foreignKeysOf, sqlNames, tableOf } from './schema';
import { SPELLINGS } from './spellings';
import { VALUES, toLiteral, toProperty } from './values';

export interface Statement {
  readonly text: string;
  run(manager: EntityManager): Promise<unknown>;
}

export function sqlStatement(text: string): Statement {
  return { text, run: (manager) => manager.query(text) };
}

/** The write by the path that it asks for, or else as SQL. */
export function toStatement(subject: Case, write: Write): Statement {
  return (
    (write.via !== 'sql' && managerCall(subject, write)) || sqlStatement(toSql(subject, write))
  );
}

function toSql({ schema, setting, dialect }: Case, write: Write): string {
  const { action, table, rows, where } = write;
  const columns = columnsOf(schema, table);
  const own = schema.tables.find(({ name }) => name === table);
  let turn = write.spelling;
  const literal = ([name, value]: [string, string | null]) => {
    const { kind } = columns.find((column) => column.name === name)!;
    const isSpelt = value !== null && own?.columns.some((column) => column.name === name);
    const others = isSpelt
      ? (setting.spellings ?? []).map((way) => SPELLINGS[way](kind, value))
      : [];
    const literals = [toLiteral(kind, value, dialect), ...others.filter(Boolean)];
    turn = (turn * 37 + 11) % 1009;
    return literals[turn % literals.length];
  };
  const pairs = (values: Values) =>
    Object.entries(values).map((entry) => `"${entry[0]}" = ${literal(entry)}`);
  const filter = Object.keys(where).length ? ` WHERE ${pairs(where).join(' AND ')}` : '';
  const update = (values: Values) => `UPDATE "${table}" SET ${pairs(values).join(', ')}${filter}`;

  if (action === 'delete') return `DELETE FROM "${table}"${filter}`;
  if (action === 'update') return update(rows[0]);
  if (action === 'softDelete') return update({ [DELETED_AT.name]: VALUES.instant[0] });
  if (action === 'restore') return update({ [DELETED_AT.name]: null });

  const names = Object.keys(rows[0]).map((name) => `"${name}"`);
  const tuples = rows.map((row) => `(${Object.entries(row).map(literal).join(', ')})`);
  const into = `INTO "${table}" (${names.join(', ')}) VALUES ${tuples.join(', ')}`;
  if (action === 'insert') return `INSERT ${into}`;
  if (action === 'replace') return `INSERT OR REPLACE ${into}`;
  if (!own) return `INSERT ${into} ON CONFLICT DO NOTHING`;
  const overwrite = names.slice(own.key.length).map((name) => `${name} = excluded.${name}`);
  return `INSERT ${into} ON CONFLICT (${sqlNames(own.key)}) DO UPDATE SET ${overwrite.join(', ')}`;
}

function managerCall({ schema, setting }: Case, write: Write): Statement | undefined {
  const { action, table, via } = write;
  const { key, twin } = tableOf(schema, table);
  const entity = via === 'twin' && twin ? twinOf(table) : table;
  const rows = write.rows.map((row) => toProperties(schema, table, row));
  const where = toProperties(schema, table, write.where);
  const call = (method: keyof EntityManager, ...args: unknown[]): Statement => ({
    text: `manager.${method}(${[entity, ...args.map(oneLine)].join(', ')})`,
    run: (manager) => {
      // By class, since a table's name doesn't tell an entity from its twin.
      const { target } = manager.connection.entityMetadatas.find(({ name }) => name === entity)!;
      return Reflect.apply(manager[method] as () => Promise<unknown>, manager, [target, ...args]);
    },
  });

  // Stock TypeORM's save can't compare keys that load as BigInts.
  const saves =
    via === 'save' && !setting.safeIntegers && !setting.parsers?.includes('int8AsBigInt');
  if (action === 'insert') return call(saves ? 'save' : 'insert', rows);
  if (action === 'upsert') {
    return saves
      ? call('save', rows)
      : call(
          'upsert',
          rows,
          key.map(({ name }) => name),
        );
  }
  // The entity manager has no OR REPLACE, and refuses empty criteria.
  if (action === 'replace' || !Object.keys(where).length) return undefined;
  // Stock TypeORM fails on criteria that name a related row whose key is 0.
  if (Object.keys(where).some((name) => !(name in write.where))) return undefined;
  return call(action, where, ...rows);
}

function toProperties(schema: Schema, table: string, values: Values): object {
  const properties: Record<string, unknown> = {};
  for (const { name, kind } of columnsOf(schema, table)) {
    if (name in values) properties[name] = toProperty(kind, values[name]);
  }
  for (const { name, to, columns, exposed } of foreignKeysOf(schema, table)) {
    if (exposed || !(columns[0].name in values)) continue;
    const key = tableOf(schema, to).key.map((part, index) => [
      part.name,
      properties[columns[index].name],
    ]);
    properties[name] = values[columns[0].name] === null ? null : Object.fromEntries(key);
    for (const column of columns) delete properties[column.name];
  }
  return properties;
}
