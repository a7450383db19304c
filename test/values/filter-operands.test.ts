import {
  And,
  Any,
  Between,
  Column,
  type ColumnOptions,
  Entity,
  Equal,
  In,
  LessThan,
  ManyToOne,
  MoreThan,
  MoreThanOrEqual,
  Not,
  OneToMany,
  Or,
  PrimaryColumn,
} from 'typeorm';
import { Decimal, DefinitionError, Reactive, Rollup, decimal, verify } from 'typeorm-computed';
import { type Place, describeEachDatabase } from '../support/databases';
import { type Zone, setTimeZone } from './time-zone';

enum Rank {
  Low,
  High,
}

/** A Project whose fields `matching0`, `matching1`… count the tasks that pass each filter. */
function counting(columns: Record<string, ColumnOptions>, filters: object[]) {
  const withRollups: ClassDecorator = ({ prototype }) =>
    filters.forEach((where, index) =>
      Rollup({ count: 'tasks', where } as never)(prototype, `matching${index}`),
    );

  @Entity()
  @Reactive()
  @withRollups
  class Project {
    @PrimaryColumn('integer') id: number;
    @OneToMany(() => Task, (task) => task.project) tasks: Task[];
  }
  @Entity()
  class Task {
    @PrimaryColumn('integer') id: number;
    @ManyToOne(() => Project, (project) => project.tasks) project: Project;
  }
  for (const [name, column] of Object.entries(columns))
    Column({ ...column, nullable: true })(Task.prototype, name);
  return [Project, Task] as const;
}

describeEachDatabase("a filter's operand", (database) => {
  const COLUMNS: Record<string, ColumnOptions> = {
    done: { type: 'boolean' },
    urgent: { type: Boolean },
    hours: { type: 'integer' },
    share: { type: 'float' },
    price: decimal(8, 2),
    title: { type: 'text' },
    due: { type: database.timestamp },
    day: { type: 'date' },
    alarm: { type: 'time' },
    state: { type: database.name === 'postgres' ? 'enum' : 'simple-enum', enum: ['open', 'shut'] },
    rank: { type: 'simple-enum', enum: Rank },
    tag: { type: 'text', transformer: { to: (tag) => tag?.name, from: (name) => ({ name }) } },
  };

  // Two tasks are like the first of these and one is like the second, so a reversed filter shows.
  const TWO = {
    done: true,
    urgent: true,
    hours: 10,
    share: 0.5,
    price: 10,
    state: 'open',
    rank: Rank.Low,
    tag: { name: 'a' },
  };
  const ONE = {
    done: false,
    urgent: false,
    hours: 9,
    share: 2,
    price: 9,
    state: 'shut',
    rank: Rank.High,
    tag: { name: 'b' },
  };
  const booleans = (yes: unknown, no: unknown): [object, number][] => [
    [{ done: yes }, 2],
    [{ done: no }, 1],
    [{ urgent: yes }, 2],
    [{ done: Not(yes) }, 1],
    [{ done: In([yes]) }, 2],
    [{ done: In([yes, no]) }, 3],
  ];

  test.each<[string, [object, number][]]>([
    ['true or false', booleans(true, false)],
    ['1 or 0', booleans(1, 0)],
    ["'true' or 'false'", booleans('true', 'false')],
    [
      'a number in another form',
      [
        [{ hours: '10' }, 2],
        [{ hours: MoreThan('9') }, 2],
        [{ hours: In(['9', 11]) }, 1],
        [{ hours: 10n }, 2],
        [{ share: Between('0.25', '1e0') }, 2],
        [{ price: LessThan('9.50') }, 1],
        [{ price: Equal(new Decimal(10)) }, 2],
        [{ project: { id: '1' } }, 3],
      ],
    ],
    [
      "an enum's member, or what a transformer takes",
      [
        [{ state: 'open' }, 2],
        [{ rank: Rank.Low }, 2],
        [{ rank: Not(In([Rank.Low])) }, 1],
        [{ tag: { name: 'b' } }, 1],
      ],
    ],
  ])('may be %s', async (_, cases) => {
    const [Project, Task] = counting(
      COLUMNS,
      cases.map(([where]) => where),
    );
    const dataSource = await database.open([Project, Task]);
    await dataSource.manager.insert(Project, { id: 1 });
    await dataSource.manager.insert(
      Task,
      [TWO, TWO, ONE].map((task, id) => ({ ...task, id, project: { id: 1 } })),
    );
    const [project] = await dataSource.manager.find(Project);
    expect(cases.map((_, index) => project[`matching${index}`])).toEqual(
      cases.map(([, count]) => count),
    );
    expect((await verify(dataSource)).mismatches).toEqual([]);
  });

  describe('is refused at start-up', () => {
    let place: Place;
    beforeAll(async () => void (place = await database.create()));

    test.each<[string, string, unknown]>([
      ['hours', 'text', 'many'],
      ['hours', 'a blank', ''],
      ['hours', 'a boolean', true],
      ['hours', 'a Date', new Date(0)],
      ['hours', 'an object', { value: 1 }],
      ['hours', 'text in In', In([1, 'two'])],
      ['hours', 'text in Any', Any([1, 'two'])],
      ['hours', 'text in Between', Between<unknown>(1, 'two')],
      [
        'hours',
        'text deep in operators',
        And(MoreThan<unknown>(0), Not(Or(Equal(1), In(['two'])))),
      ],
      ['share', 'a number with a comma', MoreThan('1,5')],
      ['price', 'text', 'free'],
      ['project', 'text as its key', { id: 'first' }],
      ['done', "'maybe'", 'maybe'],
      ['done', '2', 2],
      ['urgent', "'maybe' in Not", Not('maybe')],
      ['title', 'a number', 5],
      ['title', 'a number in In', In(['a', 5])],
      ['title', 'an object', { text: 'a' }],
      ['due', 'an invalid Date', MoreThan(new Date(NaN))],
      ['due', 'nonsense', 'soon'],
      ['day', 'an invalid Date', new Date(NaN)],
      ['day', 'nonsense in Between', Between('2024-01-01', '2024-13-45')],
      ['alarm', 'nonsense', 'noon'],
      ['state', 'no member', 'Open'],
      ['state', 'no member in Not(In)', Not(In(['open', 'gone']))],
      ['rank', 'no member', 2],
    ])('where %s is compared with %s', async (column, _, operand) => {
      const entities = [...counting(COLUMNS, [{ [column]: operand }])];
      const opening = place.open(entities, { synchronize: false }).then(() => 'opened');
      await expect(opening).rejects.toThrow(DefinitionError);
      await expect(opening).rejects.toThrow('Project.matching0');
    });
  });

  // It is still 31 December in New York.
  const BOUND = new Date('2024-01-01T02:00:00Z');
  const TIMES = [-10, -1, 0, 1, 2, 10].map((hours) => new Date(+BOUND + hours * 3_600_000));
  const FILTERS = [MoreThanOrEqual(BOUND), Not(In([BOUND])), Between(TIMES[1], BOUND)].map(
    (at) => ({ at }),
  );
  const TYPES = {
    // On SQLite, find compares a day with a Date as text, which is only sound for other days.
    sqlite: [
      ['datetime', TIMES],
      ['date', ['2023-12-29', '2024-01-03', '2024-01-04']],
    ],
    postgres: [
      ['timestamp', TIMES],
      ['timestamptz', TIMES],
      ['date', ['2023-12-30', '2023-12-31', '2023-12-31', '2024-01-01', '2024-01-02']],
    ],
  }[database.name] as [ColumnOptions['type'], unknown[]][];

  describe.each(TYPES)('that is a Date, for a %s column', (type, values) => {
    const [Project, Task] = counting({ at: { type } }, FILTERS);

    test('gives the same migration in every time zone', async () => {
      const place = await database.create();
      const migrations: string[] = [];
      for (const zone of ['UTC', 'America/New_York', 'Asia/Tokyo'] as const) {
        setTimeZone(zone);
        const { driver } = await place.open([Project, Task], { synchronize: false });
        const { upQueries } = await driver.createSchemaBuilder().log();
        migrations.push(
          upQueries.map(({ query, parameters }) => `${query} ${parameters}`).join('\n'),
        );
      }
      expect(migrations[0]).toContain('TRIGGER');
      expect(migrations).toEqual(Array(3).fill(migrations[0]));
    });

    test.each<[Zone, Zone]>([
      ['Asia/Tokyo', 'America/New_York'],
      ['America/New_York', 'Asia/Tokyo'],
    ])('counts as find does, with a schema from %s and a writer in %s', async (maker, writer) => {
      const place = await database.create();
      setTimeZone(maker);
      await (await place.open([Project, Task])).destroy();
      setTimeZone(writer);
      const dataSource = await place.open([Project, Task], { synchronize: false });
      const { manager } = dataSource;
      await manager.insert(Project, { id: 1 });
      for (const write of [
        () =>
          manager.insert(
            Task,
            values.map((at, id) => ({ id, at, project: { id: 1 } })),
          ),
        () => manager.update(Task, 0, { at: values[2] } as object),
        () => manager.delete(Task, 2),
      ]) {
        await write();
        const [project] = await manager.find(Project);
        const counts = await Promise.all(
          FILTERS.map((where) => manager.countBy(Task, where as object)),
        );
        expect(FILTERS.map((_, index) => project[`matching${index}`])).toEqual(counts);
      }
      expect((await verify(dataSource)).mismatches).toEqual([]);
    });
  });
});
