import DecimalJs from 'decimal.js';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { Computed, Rollup } from 'typeorm-computed';
import type { Place } from '../support/databases';
import { numbers } from './support';

// One field for each way in which a rollup avoids reading its rows, over owners large enough for notes.

const INTEGER = { type: 'integer' } as const;
const FLOAT = { type: 'double precision' } as const;
const CASCADE = { onDelete: 'CASCADE', onUpdate: 'CASCADE' } as const;

@Entity('reader')
export class Reader {
  @PrimaryColumn('integer') id: number;
  @Column('integer') karma: number;
  @DeleteDateColumn() deletedAt: Date | null;
}

@Entity('post')
export class Post {
  @PrimaryColumn('integer') id: number;
  @OneToMany(() => Rating, (rating) => rating.post) ratings: Rating[];
  @OneToMany(() => Thread, (thread) => thread.post) threads: Thread[];
  @ManyToMany(() => Reader) @JoinTable({ name: 'likes' }) fans: Reader[];

  @Rollup({ avg: 'ratings.stars', store: FLOAT }) readonly meanStars: number | null;
  @Rollup({ sum: 'ratings.weight', store: FLOAT }) readonly weight: number;
  @Rollup({ countDistinct: 'ratings.word', store: INTEGER }) readonly words: number;
  @Rollup({ sum: 'ratings.stars', where: { isGood: true }, store: INTEGER })
  readonly goodStars: number;
  @Rollup({ some: 'ratings', where: { stars: 1 } }) readonly isHated: boolean;
  @Rollup({ every: 'ratings', where: { isGood: true } }) readonly isLoved: boolean;
  @Rollup({ sum: 'threads.ratings.stars', store: INTEGER }) readonly threadStars: number;
  @Rollup({ avg: 'threads.ratings.points', store: FLOAT }) readonly meanPoints: number | null;
  @Rollup({
    sum: 'ratings.points',
    where: { isGood: true, thread: { isOpen: true } },
    store: INTEGER,
  })
  readonly openPoints: number;
  @Rollup({ every: 'ratings', where: { thread: { post: { id: 1 } } } }) readonly isHome: boolean;
  @Rollup({ count: 'fans' }) readonly likes: number;
  @Rollup({ sum: 'fans.karma', store: INTEGER }) readonly karma: number;
}

@Entity('thread')
export class Thread {
  @PrimaryColumn('integer') id: number;
  @Column('boolean', { default: true }) isOpen: boolean;
  @ManyToOne(() => Post, (post) => post.threads, CASCADE) post: Post | null;
  @OneToMany(() => Rating, (rating) => rating.thread) ratings: Rating[];
}

@Entity('rating')
export class Rating {
  @PrimaryColumn('integer') id: number;
  @Column('integer', { nullable: true }) stars: number | null;
  @Column('double precision', { nullable: true }) weight: number | null;
  @Column('text', { nullable: true }) word: string | null;
  @ManyToOne(() => Post, (post) => post.ratings, CASCADE) post: Post | null;
  @ManyToOne(() => Thread, (thread) => thread.ratings, CASCADE) thread: Thread | null;

  @Computed({ dependsOn: ['stars'], store: { type: 'boolean' } }) get isGood(): boolean {
    return this.stars >= 3;
  }
  @Computed({ dependsOn: ['stars'], store: INTEGER }) get points(): number | null {
    return this.stars && 10 * this.stars;
  }
}

export const BLOG = [Reader, Post, Thread, Rating];

/** Posts 1 and 2 each have 60 ratings of 4 stars in 6 threads, and 40 fans with 2 karma. Readers 41 to 50 like nothing. */
export const SEED = [
  'INSERT INTO post (id) VALUES (1), (2)',
  `${numbers(50)} INSERT INTO reader (id, karma) SELECT i, 2 FROM numbers`,
  `INSERT INTO likes ("postId", "readerId") SELECT post.id, reader.id FROM post, reader WHERE reader.id <= 40`,
  `${numbers(12)} INSERT INTO thread (id, "postId") SELECT i, 1 + (i - 1) / 6 FROM numbers`,
  `${numbers(120)} INSERT INTO rating (id, stars, weight, word, "postId", "threadId")
    SELECT i, 4, 0.1, 'w' || (i % 30), 1 + (i - 1) / 60, 1 + (i - 1) / 10 FROM numbers`,
];

const Exact = DecimalJs.clone({ precision: 700 });
const present = (values: unknown[]) => values.filter((value) => value !== null) as number[];
const sum = (values: unknown[]) => Exact.sum(0, ...present(values));
const mean = (values: unknown[]) =>
  present(values).length > 0 ? sum(values).div(present(values).length).toNumber() : null;

/** Compares the stored values with what the plain columns give. */
export async function expectRightPosts({ bare }: Place): Promise<void> {
  for (const post of await bare('SELECT * FROM post')) {
    const column = async (sql: string) =>
      (await bare(sql, post.id)).map((row) => Object.values(row)[0]);
    const ratings = await bare('SELECT * FROM rating WHERE "postId" = ?', post.id);
    const stars = ratings.map((each) => each.stars as number | null);
    const threaded = await column(
      'SELECT stars FROM rating JOIN thread ON thread.id = "threadId" WHERE thread."postId" = ?',
    );
    const open = await column(
      'SELECT stars FROM rating JOIN thread ON thread.id = "threadId" WHERE rating."postId" = ? AND "isOpen" AND stars >= 3',
    );
    const homes = await column(
      'SELECT thread."postId" FROM rating LEFT JOIN thread ON thread.id = "threadId" WHERE rating."postId" = ?',
    );
    const karmas = await column(
      'SELECT karma FROM reader JOIN likes ON id = "readerId" WHERE "postId" = ? AND "deletedAt" IS NULL',
    );
    expect({
      ...post,
      isHated: Boolean(post.isHated),
      isLoved: Boolean(post.isLoved),
      isHome: Boolean(post.isHome),
    }).toEqual({
      id: post.id,
      meanStars: mean(stars),
      weight: sum(ratings.map((each) => each.weight)).toNumber(),
      words: new Set(present(ratings.map((each) => each.word))).size,
      goodStars: sum(stars.filter((each) => each >= 3)).toNumber(),
      isHated: stars.includes(1),
      isLoved: stars.every((each) => each >= 3),
      threadStars: sum(threaded).toNumber(),
      meanPoints: mean(present(threaded).map((each) => 10 * each)),
      openPoints: 10 * sum(open).toNumber(),
      isHome: homes.every((id) => id === 1),
      likes: karmas.length,
      karma: sum(karmas).toNumber(),
    });
  }
}
