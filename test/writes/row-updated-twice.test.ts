import {
  Column,
  type DataSource,
  Entity,
  IsNull,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { Reactive, Rollup, flush } from 'typeorm-computed';
import { type Place, describeEachDatabase } from '../support/databases';

const store = { type: 'integer' } as const;
const ACTIONS = { onDelete: 'SET NULL', onUpdate: 'CASCADE' } as const;

@Entity()
@Reactive()
class Person {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Task, (task) => task.assignee) tasks: Task[];
  @Rollup({ sum: 'tasks.hours', store }) readonly hours: number;
}

@Entity()
@Reactive()
class Project {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Task, (task) => task.project) tasks: Task[];
  @Rollup({ sum: 'tasks.hours', store }) readonly hours: number;
  @Rollup({ count: 'tasks', where: { assigneeId: IsNull() } }) readonly unassigned: number;
  @Rollup({ sum: 'tasks.hours', where: { reviewerId: 7 }, store }) readonly reviewedBy7: number;
}

@Entity()
class Task {
  @PrimaryColumn('integer') id: number;
  @Column('integer') hours: number;
  @Column('integer', { nullable: true, unique: true }) code: number;
  @Column('integer', { nullable: true }) assigneeId: number;
  @Column('integer', { nullable: true }) reviewerId: number;
  @ManyToOne(() => Project, (project) => project.tasks) project: Project;
  @ManyToOne(() => Person, (person) => person.tasks, ACTIONS) assignee: Person;
  @ManyToOne(() => Person, ACTIONS) reviewer: Person;
  @ManyToOne(() => Task, ACTIONS) blocker: Task;
}

// Person 1 does and reviews task 1. Task 1 blocks itself and task 2.
const SEED = [
  ...['task', 'project', 'person'].map((table) => `DELETE FROM ${table}`),
  'INSERT INTO person (id) VALUES (1), (2)',
  'INSERT INTO project (id) VALUES (1), (2)',
  `INSERT INTO task (id, code, hours, "projectId", "assigneeId", "reviewerId", "blockerId")
    VALUES (1, 1, 8, 1, 1, 1, 1), (2, 2, 30, 1, 1, 2, 1), (3, 3, 500, 2, 2, 2, NULL)`,
];
const STORED = `SELECT id, hours, unassigned, "reviewedBy7" AS reviewed FROM project
  UNION ALL SELECT -id, hours, 0, 0 FROM person ORDER BY 1`;
const sum = (amount: string, where: string) =>
  `(SELECT CAST(coalesce(sum(${amount}), 0) AS integer) FROM task WHERE ${where})`;
const EXPECTED = `SELECT id, ${sum('hours', '"projectId" = project.id')} AS hours,
    ${sum('1', '"projectId" = project.id AND "assigneeId" IS NULL')} AS unassigned,
    ${sum('hours', '"projectId" = project.id AND "reviewerId" = 7')} AS reviewed FROM project
  UNION ALL SELECT -id, ${sum('hours', '"assigneeId" = person.id')}, 0, 0 FROM person ORDER BY 1`;
const UPSERT = 'INSERT INTO task (id, code, hours, "projectId") VALUES (11, 1, 9, 2), (4, 4, 1, 1)';

const STATEMENTS = [
  ['two SET NULL keys to one row', 'DELETE FROM person WHERE id = 1'],
  ['two SET NULL keys to two rows', 'DELETE FROM person'],
  ['two ON UPDATE CASCADE keys', 'UPDATE person SET id = 7 WHERE id = 1'],
  ['a cascade to the row itself', 'UPDATE task SET id = 11, hours = 9 WHERE id = 1'],
  ['a cascade to other updated rows', 'UPDATE task SET id = id + 10, "projectId" = 2'],
  [
    'a cascade to an updated row that keeps its key',
    'UPDATE task SET id = CASE id WHEN 1 THEN 11 ELSE id END, hours = hours + 1',
  ],
  [
    'an upsert that cascades to its own row',
    `${UPSERT} ON CONFLICT (code) DO UPDATE SET id = excluded.id, hours = excluded.hours`,
  ],
  [
    'an upsert that sets off two cascades',
    'INSERT INTO person (id) VALUES (1), (3) ON CONFLICT (id) DO UPDATE SET id = 7',
  ],
];
const ONLY_ON = {
  sqlite: [
    [
      'an upsert that meets one row twice',
      `${UPSERT}, (12, 1, 20, 2), (5, 4, 2, 1) ON CONFLICT (code) DO UPDATE SET hours = hours + excluded.hours`,
    ],
  ],
  postgres: [
    [
      'an update beside a CTE that cascades to the same rows',
      'WITH gone AS (DELETE FROM person WHERE id = 1) UPDATE task SET hours = hours + 1',
    ],
  ],
};

describeEachDatabase('a row that one statement updates twice counts once', (database) => {
  let place: Place;
  let dataSource: DataSource;
  beforeAll(async () => {
    place = await database.create();
    dataSource = await place.open([Person, Project, Task]);
  });

  describe.each(['the data source', 'another program'])('written by %s', (writer) => {
    test.each([...STATEMENTS, ...ONLY_ON[database.name]])('%s', async (_name, statement) => {
      for (const sql of SEED) await dataSource.query(sql);
      if (writer === 'the data source') await dataSource.query(statement);
      else await place.bare(statement).then(() => flush(dataSource));
      expect(await dataSource.query(STORED)).toEqual(await dataSource.query(EXPECTED));
    });
  });
});
