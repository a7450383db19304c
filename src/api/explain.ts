import type { DataSource, EntityTarget, ObjectLiteral } from 'typeorm';
import type { Channel } from '../dialects/dialect';
import { isFormat1 } from '../dialects/format-1/format-1-journal';
import { JOURNAL, JournalDenied, type SetAsideEntry } from '../dialects/journal';
import { AT_HOME, type Visit } from '../dialects/tenants';
import { describeId, keyOf } from '../engine/row';
import { Workspace } from '../engine/workspace';
import { ComputedError } from '../errors';
import { withSession } from '../writes/session';
import { Explainer } from './explainer';
import type { Explanation } from './explanation';
import { entityOf, selectFields } from './selection';
import { StalenessCheck } from './staleness-check';

export type { Explanation };

/** The options of {@link explain}. */
export interface ExplainOptions {
  /** How many levels of inputs to show. 20 by default. */
  readonly depth?: number;
  /** How many rows of one relation to show. 10 by default. */
  readonly width?: number;
}

/**
 * Returns the tree of inputs behind a stored value, as the database has them, and marks each stored
 * value that is stale or set aside. Writes nothing.
 *
 * @example
 * const { value, stale, inputs } = await explain(dataSource, Account, 7, 'result');
 */
export function explain(
  dataSource: DataSource,
  entity: EntityTarget<ObjectLiteral>,
  id: unknown,
  field: string,
  { depth = 20, width = 10 }: ExplainOptions = {},
): Promise<Explanation> {
  return withSession(dataSource, undefined, (session) => {
    const { context } = session;
    const { channel } = context;
    const metadata = entityOf(dataSource, entity);
    const selected = selectFields(dataSource, context.graph, { entity, field });
    const fields = [...selected.keys()];
    const { table } = fields[0];

    const build = async (visit: Visit, setAside: SetAsideEntry[]): Promise<Explanation> => {
      const workspace = Workspace.forReading(channel.store);
      const key = keyOf(table, metadata, metadata.ensureEntityIdMap(id), context);
      if (key !== undefined) await workspace.load(table.key, [key], 'none');
      const [row] = workspace.at(table.key, key ?? null);
      const found = row && fields.find(({ root }) => row.belongsTo(root));
      if (!found)
        throw new ComputedError(
          `There is no ${metadata.name}.${field} of ${describeId(id)}. Check the id.`,
        );
      const check = new StalenessCheck(context, visit, workspace, setAside);
      const explainer = new Explainer(context, workspace, check, { depth, width });
      return explainer.explain(row, { ...selected.get(found)!, column: found.column });
    };

    return session.transact('snapshot', async () => {
      // A visit needs a journal, but reading must work before the migration that creates it.
      const { tables } = await channel.installed();
      if (!tables.includes(JOURNAL) && !isFormat1(tables)) return build(AT_HOME, []);
      return channel.tenants.visit(undefined, async (visit) =>
        build(visit, await readSetAside(channel, visit)),
      );
    });
  });
}

/** Empty for a role that may not read the journal. The check then finds such values by computing them. */
async function readSetAside(channel: Channel, visit: Visit): Promise<SetAsideEntry[]> {
  const savepoint = await channel.savepoint();
  try {
    const entries = await visit.seeingAll(() => channel.journal.listSetAside());
    await savepoint.release();
    return entries;
  } catch (error) {
    if (!(error instanceof JournalDenied)) throw error;
    await savepoint.rollBack();
    return [];
  }
}
