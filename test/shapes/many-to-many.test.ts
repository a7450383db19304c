import { Column, DeleteDateColumn, Entity, JoinTable, ManyToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { describeEachDatabase } from '../support/databases';
import { INTEGER, TEXT, useEntities } from './fixture';

@Entity()
@Reactive()
class Tag {
  @PrimaryColumn('integer') id: number;
  @Column('text') name: string;
  @DeleteDateColumn() deletedAt: Date | null;
  @ManyToMany(() => Post, (post) => post.tags, { onDelete: 'CASCADE' }) posts: Post[];

  @Rollup({ sum: 'posts.views', store: INTEGER }) readonly views: number;
}

@Entity()
@Reactive()
class Post {
  @PrimaryColumn('integer') id: number;
  @Column('integer') views: number;
  @ManyToMany(() => Tag, (tag) => tag.posts, { cascade: true }) @JoinTable() tags: Tag[];

  @Rollup({ count: 'tags' }) readonly tagCount: number;
  @Computed({ dependsOn: ['tags.name'], store: TEXT })
  get labels(): string {
    return this.tags.map(({ name }) => name).join();
  }
}

describeEachDatabase('many-to-many', (database) => {
  const db = useEntities(database, [Post, Tag]);
  const both = async () => [await db.stored(Post, 'labels'), await db.stored(Tag, 'views')];
  beforeEach(async () => {
    await db.manager.save(Post, {
      id: 1,
      views: 10,
      tags: [
        { id: 2, name: 'b' },
        { id: 1, name: 'a' },
      ],
    });
    await db.manager.save(Post, { id: 2, views: 5, tags: [{ id: 2 }] });
  });

  test('both sides follow edits of the other', async () => {
    await db.manager.update(Tag, 2, { name: 'z' });
    await db.manager.update(Post, 1, { views: 20 });
    expect(await both()).toEqual([
      { 1: 'a,z', 2: 'z' },
      { 1: 20, 2: 25 },
    ]);
  });

  const links: [string, () => Promise<unknown>][] = [
    ['save of the owning side', () => db.manager.save(Post, { id: 2, tags: [{ id: 1 }] })],
    [
      'save of the inverse side',
      () =>
        db.manager.save(Tag, [
          { id: 1, posts: [{ id: 1 }, { id: 2 }] },
          { id: 2, posts: [{ id: 1 }] },
        ]),
    ],
    ['the builder of the owning side', () => db.relation(Post, 'tags', 2).addAndRemove([1], [2])],
    [
      'the builder of the inverse side',
      async () => {
        await db.relation(Tag, 'posts', 1).add(2);
        await db.relation(Tag, 'posts', 2).remove(2);
      },
    ],
    [
      'SQL on the junction table',
      () => db.manager.query('UPDATE post_tags_tag SET "tagId" = 1 WHERE "postId" = 2'),
    ],
  ];
  test.each(links)('both sides follow a link that is moved by %s', async (_, write) => {
    await write();
    expect(await both()).toEqual([
      { 1: 'a,b', 2: 'a' },
      { 1: 15, 2: 10 },
    ]);
  });

  test('each side follows a deletion on the other', async () => {
    await db.manager.delete(Post, 1);
    expect(await both()).toEqual([{ 2: 'b' }, { 1: 0, 2: 5 }]);
    await db.manager.delete(Tag, 2);
    expect(await both()).toEqual([{ 2: '' }, { 1: 0 }]);
  });

  test('a soft-deleted row drops out though its links remain', async () => {
    await db.manager.softDelete(Tag, 2);
    expect(await db.stored(Post, 'tagCount')).toEqual({ 1: 1, 2: 0 });
    expect(await both()).toEqual([
      { 1: 'a', 2: '' },
      { 1: 10, 2: 15 },
    ]);
  });

  test('a saved entity holds its new values', async () => {
    const post = await db.manager.findOneOrFail(Post, {
      where: { id: 2 },
      relations: { tags: true },
    });
    post.tags.unshift(db.manager.create(Tag, { id: 3, name: 'c' }));
    await db.manager.save(post);
    expect(post).toMatchObject({ tagCount: 2, labels: 'b,c', tags: [{ views: 5 }, { views: 15 }] });
  });
});

@Entity()
@Reactive()
class Member {
  @PrimaryColumn('integer') id: number;
  @ManyToMany(() => Member, (member) => member.followers) @JoinTable() follows: Member[];
  @ManyToMany(() => Member, (member) => member.follows, { onDelete: 'CASCADE' })
  followers: Member[];

  @Rollup({ count: 'followers' }) readonly fans: number;
  @Rollup({ sum: 'followers.fans', store: INTEGER }) readonly reach: number;
  @Rollup({ countDistinct: 'follows.follows.id', store: INTEGER }) readonly suggestions: number;
}

describeEachDatabase('self-referential many-to-many', (database) => {
  const db = useEntities(database, [Member]);
  beforeEach(async () => {
    await db.manager.insert(Member, [{ id: 1 }, { id: 2 }, { id: 3 }]);
    await db.relation(Member, 'follows', 1).add([2, 3]);
    await db.relation(Member, 'followers', 3).add(2);
  });

  test('the two directions are told apart', async () => {
    expect(await db.stored(Member, 'fans')).toEqual({ 1: 0, 2: 1, 3: 2 });
    expect(await db.stored(Member, 'reach')).toEqual({ 1: 0, 2: 0, 3: 1 });
    expect(await db.stored(Member, 'suggestions')).toEqual({ 1: 1, 2: 0, 3: 0 });
  });

  test('mutual links and a link to itself are no loop, since no field reads itself', async () => {
    await db.relation(Member, 'follows', 3).add([1, 3]);
    expect(await db.stored(Member, 'fans')).toEqual({ 1: 1, 2: 1, 3: 3 });
    expect(await db.stored(Member, 'reach')).toEqual({ 1: 3, 2: 1, 3: 5 });
    expect(await db.stored(Member, 'suggestions')).toEqual({ 1: 2, 2: 2, 3: 3 });
  });

  test('a deleted member leaves both directions', async () => {
    await db.manager.delete(Member, 2);
    expect(await db.stored(Member, 'fans')).toEqual({ 1: 0, 3: 1 });
    expect(await db.stored(Member, 'suggestions')).toEqual({ 1: 0, 3: 0 });
  });
});
