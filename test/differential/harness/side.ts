import { DataSource, type DataSourceOptions } from 'typeorm';
import { withComputed } from 'typeorm-computed';
import type { TestDatabase } from '../../support/databases';
import { type Connection, connect } from './connections';
import { ENTITIES } from './entities';
import { recorder } from './events';

export type Kind = 'stock' | 'wrapped';

const SEED = `
  DELETE FROM line;
  DELETE FROM invoice;
  INSERT INTO invoice (id, name) VALUES (1, 'first'), (2, 'second');
  INSERT INTO line (id, quantity, code, invoice_id) VALUES (1, 1, 'a', 1), (2, 2, 'b', 1)`;
const LAST_ROW = `INSERT INTO line (id, quantity, code, invoice_id) VALUES (3, 4, 'c', 2)`;

const DIALECTS = {
  sqlite: {
    schema: `SELECT 'main' AS name`,
    objects: `SELECT type, '"' || name || '"' AS name FROM sqlite_master WHERE name NOT GLOB 'sqlite_*'`,
    cascade: '',
    rewind: `UPDATE sqlite_sequence SET seq = 3 WHERE name IN ('invoice', 'line')`,
  },
  postgres: {
    schema: 'SELECT current_schema AS name',
    objects: `
      SELECT type, identity AS name FROM pg_depend, pg_identify_object(classid, objid, 0)
      WHERE refclassid = 'pg_namespace'::regclass AND refobjid = current_schema::regnamespace`,
    cascade: 'CASCADE',
    rewind: `SELECT setval('invoice_id_seq', 3), setval('line_id_seq', 3)`,
  },
};

/** One half of a comparison: a data source on a database of its own. */
export class Side {
  dataSource: DataSource;
  schema: string;
  private ownObjects: string[];

  private constructor(
    readonly database: TestDatabase,
    readonly kind: Kind,
    readonly options: DataSourceOptions,
    readonly other: Connection,
  ) {}

  static async open(database: TestDatabase, kind: Kind): Promise<Side> {
    const { options } = await database.create();
    const side = new Side(database, kind, options, await connect(options));
    await side.reconnect({ synchronize: true });
    side.schema = (await side.other.read(side.dialect.schema))[0].name as string;
    side.ownObjects = await side.dropStatements();
    return side;
  }

  /** Replaces the data source, and with it all that its connections and the library remember. */
  async reconnect(more: Partial<DataSourceOptions> = {}): Promise<void> {
    if (this.dataSource?.isInitialized) await this.dataSource.destroy();
    const options = { ...this.options, entities: ENTITIES[this.kind], ...more };
    const plain = new DataSource(options as DataSourceOptions);
    this.dataSource = this.kind === 'wrapped' ? withComputed(plain) : plain;
    await this.dataSource.initialize();
    this.dataSource.subscribers.push(recorder());
  }

  /**
   * Drops what scripts have created. Invoice 1 then holds lines 1 and 2, and invoice 2 holds line 3.
   * Their quantities are 1, 2 and 4, and their codes are a, b and c.
   */
  async reset(): Promise<void> {
    const drops = (await this.dropStatements()).filter((drop) => !this.ownObjects.includes(drop));
    await this.other.run(['BEGIN', ...drops, SEED, this.dialect.rewind, 'COMMIT'].join(';'));
    // This write catches up with the rows above, and gives both sides the same last row id.
    await this.dataSource.query(LAST_ROW);
  }

  async close(): Promise<void> {
    await this.other.close();
    if (this.dataSource.isInitialized) await this.dataSource.destroy();
  }

  private get dialect() {
    return DIALECTS[this.database.name];
  }

  private async dropStatements(): Promise<string[]> {
    const objects = await this.other.read(this.dialect.objects);
    return objects.map(
      ({ type, name }) => `DROP ${type} IF EXISTS ${name} ${this.dialect.cascade}`,
    );
  }
}
