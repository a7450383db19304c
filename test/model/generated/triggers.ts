import { UNITS } from './generate-tables';
import type { Random } from './random';
import { type Schema, TOUCHES, type Trigger, hopsFrom, sqlNames, tableOf } from './schema';
import { type Dialect, keysOf, toLiteral } from './values';

/**
 * Adds a user's own triggers, after all other fields. Recomputing can fire some of them. Those
 * raise only `touches`, which is read only by a rollup that nothing reads, on an earlier table.
 * Other triggers write only earlier tables too, so every chain of writes ends.
 */
export function addTriggers(random: Random, dialect: Dialect, schema: Schema): void {
  const add = (trigger: Omit<Trigger, 'name' | 'created'>) =>
    schema.triggers.push({
      name: `own_${schema.triggers.length}`,
      ...trigger,
      created: random.pick(['before start-up', 'by the data source', 'by a bare connection']),
    });

  for (const { name: table } of schema.tables.slice(1)) {
    const earlier = schema.tables.filter(({ name }) => name < table);
    for (const kind of ['writer', 'deferred'] as const) {
      if (kind === 'deferred' && dialect !== 'postgres') continue;
      if (!random.uses(`${kind}Triggers`, 0.25)) continue;
      const { name, keyType } = random.pick(earlier);
      const target = { table: name, key: random.pick(keysOf(keyType, dialect).slice(0, 4)) };
      if (schema.triggers.some((other) => other.kind === 'touch' && other.table === name)) {
        add({ kind, table, event: 'UPDATE', column: TOUCHES.name, target });
      } else {
        const event = random.pick(['INSERT', 'DELETE', `UPDATE OF "${UNITS.name}"`]);
        add({ kind, table, event, column: UNITS.name, target });
      }
    }
    if (random.uses('touchTriggers', 0.15)) {
      add({ kind: 'touch', table, event: 'UPDATE', column: TOUCHES.name });
      const hops = earlier.flatMap(({ name }) =>
        hopsFrom(schema, name).flatMap((hop) => (hop.target === table ? { owner: name, hop } : [])),
      );
      const { owner, hop } = random.pick(hops);
      schema.fields.push({
        name: `f${schema.fields.length}`,
        kind: 'integer',
        table: owner,
        aggregate: random.pick(['sum', 'max'] as const),
        path: [hop.name],
        operand: TOUCHES,
        where: [],
      });
    }
  }
}

export function triggerStatements(schema: Schema, trigger: Trigger, dialect: Dialect): string[] {
  const { name, kind, table, event, column } = trigger;
  const head = `${event} ON "${table}"`;
  if (dialect === 'sqlite') {
    // Without this, a touch would fire itself wherever triggers are recursive.
    const guard = kind === 'touch' ? ` WHEN NEW."${column}" IS OLD."${column}"` : '';
    const body = raiseCounter(schema, trigger, dialect);
    return [`CREATE TRIGGER ${name} AFTER ${head}${guard} BEGIN ${body}; END`];
  }
  const body =
    kind === 'touch'
      ? `NEW."${column}" = coalesce(OLD."${column}", 0) + 1`
      : raiseCounter(schema, trigger, dialect);
  const create = {
    touch: `CREATE TRIGGER ${name} BEFORE ${head}`,
    writer: `CREATE TRIGGER ${name} AFTER ${head}`,
    deferred: `CREATE CONSTRAINT TRIGGER ${name} AFTER ${head} INITIALLY DEFERRED`,
  }[kind];
  return [
    `CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$`,
    `${create} FOR EACH ROW EXECUTE FUNCTION ${name}()`,
  ];
}

function raiseCounter(
  schema: Schema,
  { table, column, target }: Trigger,
  dialect: Dialect,
): string {
  const { name, key } = tableOf(schema, target?.table ?? table);
  const row = target
    ? key.map(({ kind }, index) => toLiteral(kind, target.key[index], dialect)).join(', ')
    : sqlNames(key, 'NEW.');
  return `UPDATE "${name}" SET "${column}" = coalesce("${column}", 0) + 1 WHERE (${sqlNames(key)}) = (${row})`;
}
