import type { Table } from '../../graph/model';
import { FORMAT_1_JOURNAL } from '../format-1/format-1-journal';
import { JOURNAL } from '../journal';
import { schemaProblem, successorOf } from '../schema-check';
import { AT_HOME, type Schemas, type Tenant, type Tenants, type Visit } from '../tenants';
import { type InstalledSchema, type SchemaSql, setNameOf } from '../triggers';
import type { PostgresCatalog } from './postgres-catalog';
import type { PostgresClient } from './postgres-client';
import type { RightsReader } from './postgres-rights';
import { type Look, PostgresSchemas, pathFrom } from './postgres-schemas';
import type { Shortcuts } from './postgres-shortcuts';
import { type Site, WrongSite } from './postgres-site';
import type { PostgresSyntax } from './postgres-syntax';
import { withSettings } from './postgres-with-settings';

/** What the tenants of all of a data source's connections share. */
export interface TenantsContext {
  readonly syntax: PostgresSyntax;
  readonly catalog: PostgresCatalog;
  readonly schema: SchemaSql;
  readonly rights: RightsReader;
  readonly shortcuts: Shortcuts;
  readonly tables: readonly Table[];
  /** The application has been seen to use several schemas, row-level security or partitions. */
  looksFirst: boolean;
}

/** Points one connection at the tenant whose fields are to be computed. */
export class PostgresTenants implements Tenants {
  site: Site;
  /** A confined role is inside `seeingAll`, so the store must refuse to work without hidden rows. */
  mustSeeAll = false;
  /** The transaction is a short one of the library's, so it may lock the journal to turn on its policy. */
  mayLockJournal = false;
  private readonly schemas: PostgresSchemas;

  constructor(
    private readonly client: PostgresClient,
    private readonly context: TenantsContext,
  ) {
    const { syntax } = context;
    const journal = syntax.own(JOURNAL);
    this.schemas = new PostgresSchemas(client, context);
    this.site = {
      schema: syntax.homeSchema,
      journal,
      isFormat1: false,
      access: 'full',
      isAssumed: true,
    };
  }

  /** Whether the next write's entries will be taken without a look at where the connection points. */
  get assumesHome(): boolean {
    const { catalog, looksFirst } = this.context;
    return this.site.isAssumed === true && catalog.isCurrent && !looksFirst;
  }

  visit<T>(tenant: Tenant | undefined, work: (visit: Visit) => Promise<T>): Promise<T> {
    return withSettings(this.client, tenant?.settings, async () =>
      this.enter(await this.schemas.look(), work, tenant),
    );
  }

  /** Most applications have one tenant, so this assumes it and saves the round trip of looking. */
  async visitWritten(work: (visit: Visit) => Promise<void>): Promise<void> {
    const { context, site } = this;
    try {
      if (this.assumesHome) return await work(AT_HOME);
    } catch (error) {
      if (!(error instanceof WrongSite)) throw error;
    } finally {
      this.site = site;
    }
    const here = await this.schemas.look(true);
    // A migration that has removed the last stored field has also dropped the journal.
    if (here.hasTables && (here.journal || !successorOf(context.schema, await this.installed())))
      await this.enter(here, work);
    for (const schema of here.written) {
      await withSettings(this.client, { search_path: pathFrom(schema, here.path) }, async () => {
        const installed = await this.installed();
        const problem =
          !successorOf(context.schema, installed) && schemaProblem(context.schema, installed);
        // A schema that has had none of our fields is another service's, which computes its entries.
        if (problem && this.hasHadOurFields(installed)) throw problem;
        if (!problem)
          await this.enter(await this.schemas.look(), (visit) =>
            work({ ...visit, isDetour: true }),
          );
      });
    }
  }

  list(schemas?: Schemas): Promise<(Tenant | undefined)[]> {
    return this.schemas.list(schemas);
  }

  listBusy(schemas?: Schemas): Promise<(Tenant | undefined)[]> {
    return this.schemas.listBusy(schemas);
  }

  private hasHadOurFields({ definitions }: InstalledSchema): boolean {
    const ours = this.context.tables.flatMap(({ fields }) => fields.map(({ root }) => root.topic));
    return [...definitions.values()].some((fields) =>
      fields?.some(({ topic }) => ours.includes(topic)),
    );
  }

  private installed(): Promise<InstalledSchema> {
    return this.context.catalog.installed(this.client);
  }

  private async enter<T>(
    look: Look,
    work: (visit: Visit) => Promise<T>,
    asked?: Tenant,
  ): Promise<T> {
    const { context, client } = this;
    const { syntax } = context;
    if (!look.journal) {
      const problem = schemaProblem(context.schema, await this.installed());
      if (problem) throw problem;
    }
    const guard = guardOf(look, syntax);
    if (guard && look.isExposed && this.mayLockJournal) {
      await client.all(`SELECT ${guard('protect')}`);
      return this.enter({ ...(await this.schemas.look()), isExposed: false }, work, asked);
    }
    const journal = syntax.own(look.journal ?? JOURNAL);
    const rights = look.isRestricted ? await context.rights.read(client, journal) : undefined;
    const seer = rights?.seer;
    const access = !rights ? 'full' : seer ? 'borrowed' : 'confined';
    const isAway = look.schema !== syntax.homeSchema;
    const isFormat1 = look.journal === FORMAT_1_JOURNAL;
    const isLimited = look.isLimited && !seer;
    context.looksFirst ||= isAway || isLimited || look.isRestricted || look.hasPartitions;
    context.catalog.hasRowSecurity ||= look.isRestricted;
    context.catalog.hasSeenFormat1 ||= isFormat1;

    const tenant: Tenant = {
      schema: isAway ? look.schema : asked?.schema,
      settings: { search_path: look.path, role: look.role, ...rights?.settings },
    };
    const seeingAll = async <R>(inner: () => Promise<R>): Promise<R> => {
      if (seer) return withSettings(this.client, { search_path: look.path, role: seer }, inner);
      const outer = this.mustSeeAll;
      this.mustSeeAll = access === 'confined';
      return inner().finally(() => (this.mustSeeAll = outer));
    };
    const { schema, user, isReadOnly, hasPartitions, isProtected, isExposed } = look;
    const outer = this.site;
    this.site = {
      schema,
      user,
      journal,
      isFormat1,
      access,
      isLimited,
      isReadOnly,
      hasPartitions,
      isProtected,
      isExposed,
      guard,
      policies: rights?.journalCanTell ? undefined : rights?.policies,
    };
    return work({ tenant, access, seeingAll }).finally(() => (this.site = outer));
  }
}

function guardOf({ guard, schemaOid }: Look, syntax: PostgresSyntax): Site['guard'] {
  return guard === null
    ? undefined
    : (role, ...parameters) =>
        `${syntax.own(`${setNameOf(guard)}_${role}`)}(${[schemaOid, ...parameters].join(', ')})`;
}
