import { inspect } from 'node:util';
import { DefinitionError } from '../../errors';
import { predicatesIn } from '../../graph/condition';
import type { Graph } from '../../graph/model';
import type { PostgresCodec } from './postgres-codec';

const UUID = /^\{?([\da-f]{4}-?){8}\}?$/i;

/** The collations that come with the server, such as `de_DE` and `de-x-icu`. One that an application makes may be nondeterministic. */
export const DETERMINISTIC_COLLATION =
  /^(C(\..+)?|POSIX|default|unicode|ucs_basic|pg_\w+|[a-z]{2}_[A-Z]{2}(\..+)?|.+-x-icu)$/;

/** Refuses at start-up the filters that SQLite accepts, but on which PostgreSQL's triggers would fail. */
export function refuseUntypedFilters({ tables }: Graph, codec: PostgresCodec): void {
  for (const { field, filter } of tables.flatMap(({ sources }) => sources)) {
    for (const { op, column, operands } of predicatesIn(filter)) {
      const type = codec.typeOf(column);
      const refuse = (problem: string): never => {
        throw new DefinitionError(
          `${field.label}: where: '${column.metadata.propertyPath}' ${problem}`,
        );
      };
      if (op.endsWith('like') && !/char|text|bytea/.test(type)) {
        refuse(
          `is of type ${type}, which PostgreSQL can't match with a pattern. Compare it with a value.`,
        );
      }
      const stranger = operands.find(({ value }) => typeof value === 'string' && !UUID.test(value));
      if (type === 'uuid' && stranger)
        refuse(`is compared with ${inspect(stranger.value)}. Give it a uuid.`);
    }
  }
}
