import { Column, type DataSource, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { describeWithData, readCsv } from '../support/shared-data';

/** For each measure: a county's own count, the sum over the area's children, and the two added. */
function defineArea(measures: string[]) {
  class Area {
    @PrimaryColumn('text') id: string;
    @ManyToOne('Area', 'children') parent: Area | null;
    @OneToMany('Area', 'parent') children: Area[];
  }
  const { prototype } = Area;
  for (const measure of measures) {
    const [own, below] = [`own${measure}`, `below${measure}`];
    const store = { type: 'integer' } as const;
    Column('integer', { nullable: true })(prototype, own);
    Rollup({ sum: `children.${measure}`, store } as never)(prototype as never, below as never);
    const getter = {
      configurable: true,
      get() {
        return (this[own] ?? 0) + this[below];
      },
    };
    Object.defineProperty(prototype, measure, getter);
    Reflect.decorate(
      [Computed({ dependsOn: [own, below], store } as never) as never],
      prototype,
      measure,
      getter,
    );
  }
  return Reflect.decorate([Entity('area'), Reactive() as ClassDecorator], Area) as typeof Area;
}

describeWithData('us-census', (database) => {
  const areas = readCsv('us-census/areas.csv');
  const measures = Object.keys(areas[0]).slice(4, -3);
  const Area = defineArea(measures);
  let dataSource: DataSource;

  const pick = (row: object) => measures.map((measure) => Number(row[measure]));
  const stored = async () =>
    new Map((await dataSource.manager.find(Area)).map((area) => [area.id, pick(area)]));

  beforeAll(async () => {
    dataSource = await database.open([Area]);
    const rows = areas.map((area) => ({
      id: area.id,
      parent: area.parent_id ? { id: area.parent_id } : null,
      ...Object.fromEntries(
        area.level === 'county' ? measures.map((name) => [`own${name}`, +area[name]]) : [],
      ),
    }));
    await dataSource.manager.save(Area, rows, { chunk: 200 });
  });

  test('gives the 46 published measures of all 65 parent areas from the counties alone', async () => {
    const parents = areas.filter(({ level }) => level !== 'county');
    const values = await stored();
    expect([measures.length, parents.length]).toEqual([46, 65]);
    expect(parents.map(({ id }) => values.get(id))).toEqual(parents.map(pick));
    expect(values.get('US')[measures.indexOf('POPESTIMATE2024')]).toBe(340_110_988);
  });

  test('agrees with SQL after a county is moved across the country', async () => {
    const county = areas.find(({ name }) => name.startsWith('Los Angeles County'));
    const maine = areas.find(({ name }) => name === 'Maine');
    await dataSource.manager.update(Area, county.id, { parent: { id: maine.id } });

    const expected = await dataSource.query(`
      WITH RECURSIVE within (top, member) AS (
        SELECT id, id FROM area
        UNION ALL SELECT top, area.id FROM within JOIN area ON "parentId" = member)
      SELECT top, ${measures.map((name) => `sum("own${name}") AS "${name}"`)}
      FROM within JOIN area ON id = member GROUP BY top`);
    const values = await stored();
    expect(values).toEqual(new Map(expected.map((row) => [row.top, pick(row)])));
    expect(values.get(maine.id)[0]).toBe(pick(maine)[0] + pick(county)[0]);
    await assertComputed(dataSource);
  });
});
