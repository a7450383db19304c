import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, useEntities } from './fixture';

@Entity()
@Reactive()
class Course {
  @PrimaryColumn('integer') id: number;
  @ManyToMany(() => Student)
  @JoinTable({ name: 'enrolment', synchronize: false })
  students: Student[];
  @OneToMany(() => Enrolment, (enrolment) => enrolment.course) enrolments: Enrolment[];

  @Rollup({ count: 'students' }) readonly size: number;
  @Rollup({ sum: 'enrolments.fee', store: INTEGER }) readonly fees: number;
}

@Entity()
class Student {
  @PrimaryColumn('integer') id: number;
}

/** The junction table again, with a column of its own. */
@Entity()
class Enrolment {
  @PrimaryColumn('integer') courseId: number;
  @PrimaryColumn('integer') studentId: number;
  @Column('integer', { default: 10 }) fee: number;
  @ManyToOne(() => Course, (course) => course.enrolments) course: Course;
}

describeEachDatabase('a junction table that is also an entity', (database) => {
  const db = useEntities(database, [Course, Student, Enrolment]);

  test('is followed whichever way it is written', async () => {
    await db.manager.insert(Course, { id: 1 });
    await db.manager.insert(Student, [{ id: 1 }, { id: 2 }]);
    await db.relation(Course, 'students', 1).add(1);
    await db.manager.insert(Enrolment, { courseId: 1, studentId: 2, fee: 5 });
    expect(await db.manager.find(Course)).toMatchObject([{ size: 2, fees: 15 }]);
    await db.manager.clear(Enrolment);
    expect(await db.manager.find(Course)).toMatchObject([{ size: 0, fees: 0 }]);
  });

  test('leaves nothing for a migration to do', async () => {
    const { upQueries } = await db.dataSource.driver.createSchemaBuilder().log();
    expect(upQueries.map(({ query }) => query)).toEqual([]);
  });
});
