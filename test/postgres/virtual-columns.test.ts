import { Column, Entity, PrimaryColumn } from 'typeorm';
import { Computed } from 'typeorm-computed';
import { describePostgres } from '../support/databases';

@Entity()
class Leg {
  @PrimaryColumn('integer') id: number;
  @Column('integer') km: number;
  @Column('integer', { insert: false, update: false }) metres: number;
  @Column('integer', { insert: false, update: false }) feet: number;

  @Computed({ dependsOn: ['metres'], store: { type: 'integer' } })
  get fare(): number {
    return this.metres / 500;
  }
}

describePostgres('a virtual generated column', (database) => {
  /** Runs the generated migration on a table that was written by hand, with one virtual column. */
  async function migrate(virtual: 'metres' | 'feet') {
    const place = await database.create();
    const dataSource = await place.open([Leg], { synchronize: false });
    const { upQueries } = await dataSource.driver.createSchemaBuilder().log();
    const script = upQueries.map(({ query }) => query).join(';\n');
    const generated = (name: string, factor: number) =>
      `"${name}" integer GENERATED ALWAYS AS (km * ${factor}) ${name === virtual ? 'VIRTUAL' : 'STORED'}`;
    await place.bare(
      script
        .replace('"metres" integer', generated('metres', 1000))
        .replace('"feet" integer', generated('feet', 3281)),
    );
    return dataSource;
  }

  test('is refused as an input, and allowed beside one, where the server has them', async () => {
    const place = await database.create();
    const [{ server_version_num: version }] = await place.bare('SHOW server_version_num');
    if (Number(version) < 180000) {
      await expect(migrate('metres')).rejects.toThrow('syntax error at or near "VIRTUAL"');
      return;
    }
    await expect(migrate('metres')).rejects.toThrow(/leg\.metres, a virtual .* Make it STORED/);

    const dataSource = await migrate('feet');
    await dataSource.manager.insert(Leg, { id: 1, km: 1 });
    await dataSource.manager.update(Leg, 1, { km: 2 });
    expect(await dataSource.query('SELECT fare FROM leg')).toEqual([{ fare: 4 }]);
  });
});
