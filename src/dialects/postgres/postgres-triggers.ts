import type { Column, Table } from '../../graph/table';
import { REFILL_TOPIC, type Watch, watchesOn } from '../../graph/watches';
import { JOURNAL } from '../journal';
import { conditionSql } from '../sql/condition-sql';
import { equalLinks, quote, ref } from '../sql/syntax';
import { type TriggerSet, triggerSetName } from '../triggers';
import { ENGINE_MARK } from './postgres-queries';
import type { PostgresSyntax } from './postgres-syntax';

type Side = 'o' | 'n';

const EVENTS = {
  insert: 'REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT',
  update:
    'REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT ' +
    `WHEN (pg_trigger_depth() > 0 OR NOT starts_with(current_query(), '${ENGINE_MARK}'))`,
  delete: 'REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT',
  truncate: 'FOR EACH STATEMENT',
};

// A plan is kept from the first call. Sorting suits any number of rows; a hash table sized for a
// million would be built again for one.
const SETTINGS = 'SET jit = off SET enable_hashjoin = off SET enable_hashagg = off';

/** One function for a table, called once a statement: a bulk write is folded as it is noted. */
export class PostgresTriggers {
  constructor(private readonly syntax: PostgresSyntax) {}

  of(table: Table): TriggerSet {
    const { syntax } = this;
    const body = this.body(table);
    const sql = (name: string): string[] => [
      ...this.functionSql(name, `\n${body}\n`),
      ...Object.entries(EVENTS).map(
        ([event, options]) =>
          `CREATE TRIGGER ${quote(`${name}_${event}`)} AFTER ${event.toUpperCase()} ON ${syntax.table(table)} ` +
          `${options} EXECUTE FUNCTION ${syntax.own(name)}()`,
      ),
    ];
    const name = triggerSetName(table, sql(''));
    const size = Object.keys(EVENTS).length;
    return { name, table: table.name, size, create: sql(name), drop: [this.dropSql(name)] };
  }

  functionSql(name: string, body: string): string[] {
    const signature = `${this.syntax.own(name)}()`;
    const create = `CREATE FUNCTION ${signature} RETURNS trigger LANGUAGE plpgsql ${SETTINGS} AS ${dollarQuote(body)}`;
    if (!this.syntax.followsSearchPath) return [create];
    // So that it finds the journal for any program. FROM CURRENT would leave "$user" unresolved.
    const path = `(SELECT string_agg(quote_ident(name), ', ') FROM unnest(current_schemas(false)) AS name)`;
    const pin = `${this.syntax.text(`ALTER FUNCTION ${signature} SET search_path = `)} || ${path}`;
    return [create, `DO ${dollarQuote(` BEGIN EXECUTE ${pin}; END `)}`];
  }

  dropSql(name: string): string {
    return `DROP FUNCTION IF EXISTS ${this.syntax.own(name)}() CASCADE`;
  }

  refillSql(tables: readonly string[]): string {
    const rows = tables.map((name) => `('${REFILL_TOPIC}', ${this.syntax.text(name)})`);
    return `INSERT INTO ${this.syntax.own(JOURNAL)} (topic, key) VALUES ${rows.join(', ')}`;
  }

  private body(table: Table): string {
    const { inserted, updated, deleted } = watchesOn(table);
    const pairs = `old_rows AS o FULL JOIN new_rows AS n ON ${equalLinks('o', table.key, 'n', table.key)}`;
    const changes = updated.flatMap((watch) => {
      const differs = changed([...new Set([...table.key.columns, ...watch.columns])]);
      return (watch.own ? (['n'] as const) : (['o', 'n'] as const)).map((side) =>
        this.note(watch, side, differs),
      );
    });
    return [
      '#variable_conflict use_column',
      'BEGIN',
      `  IF TG_OP = 'INSERT' THEN`,
      this.append(
        'new_rows AS n',
        inserted.map((watch) => this.note(watch, 'n')),
      ),
      `  ELSIF TG_OP = 'UPDATE' THEN`,
      this.append(pairs, changes),
      `  ELSIF TG_OP = 'DELETE' THEN`,
      this.append(
        'old_rows AS o',
        deleted.map((watch) => this.note(watch, 'o')),
      ),
      '  ELSE',
      `    ${this.refillSql([table.name])};`,
      '  END IF;',
      '  RETURN NULL;',
      'END',
    ].join('\n');
  }

  private append(rows: string, notes: readonly string[]): string {
    if (notes.length === 0) return '    NULL;';
    return [
      `    INSERT INTO ${this.syntax.own(JOURNAL)} (topic, key, delta)`,
      `    SELECT note.topic, note.key, sum(note.delta) FROM ${rows}, LATERAL (VALUES`,
      notes.map((note) => `      ${note}`).join(',\n'),
      '    ) AS note (topic, key, delta, applies)',
      '    WHERE note.applies AND note.key IS NOT NULL GROUP BY 1, 2;',
    ].join('\n');
  }

  private note({ topic, link, condition, amount }: Watch, row: Side, when?: string): string {
    const { syntax } = this;
    const sign = row === 'o' ? '-' : '';
    const scale = amount !== 1 && amount?.type.kind === 'exact' ? amount.type.scale : 0;
    const size =
      amount === 1 ? '1' : amount && `coalesce(${ref(row, amount)}, 0)::numeric * 1e${scale}`;
    const tests = [
      when,
      condition && conditionSql(condition, (column) => ref(row, column), syntax),
    ];
    const applies = tests.filter(Boolean).join(' AND ') || 'true';
    const key = `(${syntax.key(link, row)}) COLLATE "C"`;
    return `(${syntax.text(topic)} COLLATE "C", ${key}, ${size ? sign + size : 'NULL::numeric'}, ${applies})`;
  }
}

/** As text, which every type has, and which is never equal for 'a' and 'A'. */
function changed(columns: readonly Column[]): string {
  const row = (side: Side): string =>
    columns
      .map(
        (column) => ref(side, column) + (column.type.kind === 'exact' ? '' : '::text COLLATE "C"'),
      )
      .join(', ');
  return `(${row('o')}) IS DISTINCT FROM (${row('n')})`;
}

function dollarQuote(text: string): string {
  let tag = '$body$';
  while (text.includes(tag)) tag = `$_${tag.slice(1)}`;
  return `${tag}${text}${tag}`;
}
