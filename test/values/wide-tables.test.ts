import { Column, Entity, PrimaryColumn } from 'typeorm';
import { Computed, verify } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';

describeEachDatabase('a getter with more inputs than an SQL function has arguments', (database) => {
  test('is computed and verified', async () => {
    const answers = Array.from({ length: 150 }, (_, index) => `answer${index}`);
    @Entity()
    class Survey {
      @PrimaryColumn('integer') id: number;
      @Computed({ dependsOn: answers as never[], store: { type: 'integer' } }) get score(): number {
        return answers.reduce((sum, name) => sum + this[name], 0);
      }
    }
    for (const name of answers) Column('integer', { default: 2 })(Survey.prototype, name);

    const dataSource = await database.open([Survey]);
    await dataSource.query('INSERT INTO survey (id, answer149) VALUES (1, 2), (2, 3)');
    expect(await dataSource.query('SELECT score FROM survey ORDER BY id')).toEqual([
      { score: 300 },
      { score: 301 },
    ]);
    expect(await verify(dataSource)).toEqual({ checked: 2, mismatches: [] });
  });
});
