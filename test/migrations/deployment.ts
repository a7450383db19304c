import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { Project } from '../cli/project';
import type { Options, Place, TestDatabase } from '../support/databases';
import { ROOT } from '../support/root';
import { type Release, shop } from './shop';

const TYPEORM = join(ROOT, 'node_modules/typeorm/cli.js');

export const JOURNAL = 'typeorm_computed_v2_journal';
export const WITH_TOTAL: Release = { sum: 'total' };
/** The totals of the three invoices that {@link deploy} writes. */
export const TOTALS = [50, 300, 0];

/** A database in use, and the project from which TypeORM's command line migrates it. */
export class Deployment {
  readonly project = new Project().compile(require.resolve('./shop'));
  private timestamp = 1_700_000_000_000;
  private release: Release;

  constructor(
    readonly database: TestDatabase,
    readonly place: Place,
  ) {}

  /** Changes the entities, as a developer would. */
  edit(release: Release): this {
    this.release = release;
    const options = { ...this.place.options, migrations: ['migrations/*.js'] };
    this.project.configure(options, `require('./shop').shop(${JSON.stringify(release)})`);
    return this;
  }

  /** Starts the application, in this process, with the entities as last edited. */
  start(options: Options = {}) {
    return this.place.open(shop(this.release), { synchronize: false, ...options });
  }

  /** Resolves to what the command prints, and rejects with it if the command fails. */
  async typeorm(...args: string[]): Promise<string> {
    const { ended } = this.project.start(process.execPath, [
      TYPEORM,
      ...args,
      '-d',
      'data-source.js',
    ]);
    const { code, stdout, stderr } = await ended;
    const output = stripVTControlCharacters(stdout + stderr);
    if (code !== 0) throw new Error(output);
    return output;
  }

  /** Resolves to the text of the new migration. */
  async generate(): Promise<string> {
    const timestamp = String(++this.timestamp);
    await this.typeorm('migration:generate', 'migrations/change', '--outputJs', '-t', timestamp);
    return readFileSync(this.project.path(`migrations/${timestamp}-change.js`), 'utf8');
  }

  /** Adds a hand-written migration with this body for `up(runner)`. */
  handWrite(up: string): this {
    const timestamp = ++this.timestamp;
    this.project.write(
      `migrations/${timestamp}-by-hand.js`,
      `module.exports = class ByHand${timestamp} { async up(runner) { ${up} } async down() {} };`,
    );
    return this;
  }

  async migrateTo(release: Release): Promise<void> {
    await this.edit(release).generate();
    await this.typeorm('migration:run');
  }

  /** The migration classes, for an application that runs them itself. */
  migrations() {
    const folder = this.project.path('migrations');
    return readdirSync(folder).map((file) => jest.requireActual<() => void>(join(folder, file)));
  }

  async expectNothingToGenerate(): Promise<void> {
    const output = await this.typeorm('migration:generate', 'migrations/none', '--check');
    expect(output).toContain('No changes in database schema were found');
  }

  /** Read on a bare connection, so that nothing can catch up on the way. */
  async column(table: string, name: string): Promise<unknown[]> {
    const rows = await this.place.bare(`SELECT * FROM ${table} ORDER BY id`);
    return rows.map((row) => row[name]);
  }

  totals(): Promise<unknown[]> {
    return this.column('invoice', 'total');
  }

  /** The names of the library's tables, triggers, functions and indexes. */
  async ownObjects(): Promise<string[]> {
    const here = 'current_schema()::regnamespace';
    const rows = await this.place.bare(
      this.database.name === 'sqlite'
        ? 'SELECT name FROM sqlite_master'
        : `SELECT relname AS name FROM pg_class WHERE relnamespace = ${here}
           UNION ALL SELECT proname FROM pg_proc WHERE pronamespace = ${here}
           UNION ALL SELECT tgname FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid
                     WHERE relnamespace = ${here}`,
    );
    return rows
      .map(({ name }) => String(name))
      .filter((name) => name.includes('typeorm_computed'))
      .sort();
  }

  async dropTriggerOnLine(): Promise<void> {
    const isSqlite = this.database.name === 'sqlite';
    const [{ name }] = await this.place.bare(
      isSqlite
        ? `SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = 'line'`
        : `SELECT tgname AS name FROM pg_trigger WHERE tgrelid = 'line'::regclass AND NOT tgisinternal`,
    );
    await this.place.bare(`DROP TRIGGER "${name}"${isSqlite ? '' : ' ON line'}`);
  }
}

/** Invoice 1 has lines worth 10 and 40 (unpaid), invoice 2 one worth 300, and invoice 3 none. */
export async function deploy(database: TestDatabase, release: Release): Promise<Deployment> {
  const deployment = new Deployment(database, await database.create()).edit(release);
  const dataSource = await deployment.start({ synchronize: true });
  await dataSource.query('INSERT INTO invoice (id) VALUES (1), (2), (3)');
  await dataSource.query(`
    INSERT INTO line (id, quantity, price, paid, "invoiceId")
    VALUES (1, 1, 10, true, 1), (2, 2, 20, false, 1), (3, 3, 100, true, 2)`);
  await dataSource.destroy();
  return deployment;
}
