import { Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Rollup, Running, SchemaError, flush } from 'typeorm-computed';
import { assertComputed } from 'typeorm-computed/testing';
import { sqlite } from '../support/databases';
import { INTEGER } from './fixture';

const RTRIM = { collation: 'RTRIM' };

function entitiesFor(key: object = RTRIM, foreignKey = key) {
  @Entity('team')
  class Team {
    @PrimaryColumn('text', key) code: string;
    @Column('integer', { default: 0 }) bonus: number;
    @OneToMany(() => Player, (player) => player.team) players: Player[];
    @Rollup({ sum: 'players.score', store: INTEGER, insertMissing: true }) readonly total: number;
    @Rollup({ max: 'players.score', store: INTEGER }) readonly best: number;
  }

  @Entity('player')
  class Player {
    @PrimaryColumn('integer') id: number;
    @Column('integer') score: number;
    @Column('text', foreignKey) code: string;
    @ManyToOne(() => Team, (team) => team.players, { createForeignKeyConstraints: false })
    @JoinColumn({ name: 'code' })
    team: Team;

    @Running({ count: true, per: 'team', order: { id: 'ASC' } }) readonly place: number;

    @Computed({ dependsOn: ['team.bonus'], store: INTEGER })
    get bonus(): number {
      return this.team?.bonus ?? 0;
    }
  }
  return [Team, Player];
}

describe('a key that ignores trailing spaces on sqlite', () => {
  const PLAYERS = `INSERT INTO player (id, score, code) VALUES (1, 5, 'a'), (2, 7, 'a  '), (3, 1, ' a')`;

  test.each(['the data source', 'another program'])(
    'matches in any spelling when %s writes',
    async (writer) => {
      const place = await sqlite.create();
      const dataSource = await place.open(entitiesFor());
      for (const sql of [
        `INSERT INTO team (code) VALUES ('a ')`,
        PLAYERS,
        `INSERT INTO player (id, score, code) VALUES (4, 2, 'a ')`,
        `UPDATE team SET bonus = 3 WHERE code = 'a'`,
      ]) {
        await (writer === 'the data source' ? dataSource.query(sql) : place.bare(sql));
        await flush(dataSource);
      }

      expect(await place.bare('SELECT code, total, best FROM team ORDER BY code')).toEqual([
        { code: ' a', total: 1, best: 1 },
        { code: 'a ', total: 14, best: 7 },
      ]);
      expect(await place.bare('SELECT place, bonus FROM player ORDER BY id')).toEqual([
        { place: 1, bonus: 3 },
        { place: 2, bonus: 3 },
        { place: 1, bonus: 0 },
        { place: 3, bonus: 3 },
      ]);
      await assertComputed(dataSource);
    },
  );

  test('is refused if its foreign key lacks the collation', async () => {
    await expect(sqlite.open(entitiesFor(RTRIM, {}))).rejects.toThrow(
      /Player\.code points at a key that ignores trailing spaces.* collation: 'RTRIM'/,
    );
  });

  test('refuses writes where the table lacks the collation', async () => {
    const place = await sqlite.create();
    await place.open(entitiesFor({}));
    const write = (await place.open(entitiesFor())).query(PLAYERS);
    await expect(write).rejects.toThrow(SchemaError);
    await expect(write).rejects.toThrow(/is declared with collation: 'RTRIM'/);
  });
});
