import { Column, Entity, In, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { Computed, Reactive, Rollup } from 'typeorm-computed';
import { sqlite } from '../support/databases';
import { INTEGER, TEXT, useEntities } from './fixture';

@Entity()
@Reactive()
class Domain {
  @PrimaryColumn('text', { collation: 'NOCASE' }) id: string;
  @OneToMany(() => Mailbox, (mailbox) => mailbox.domain) mailboxes: Mailbox[];
  @OneToMany(() => Alias, (alias) => alias.domain) aliases: Alias[];

  @Rollup({ count: 'mailboxes' }) readonly mailboxCount: number;
  @Rollup({ count: 'mailboxes', where: { name: 'admin' } }) readonly admins: number;
  @Rollup({ count: 'mailboxes', where: { name: In(['admin', 'root']) } }) readonly staff: number;
  @Rollup({ count: 'aliases' }) readonly aliasCount: number;
}

@Entity()
@Reactive()
class Mailbox {
  @PrimaryColumn('integer') id: number;
  @Column('text', { collation: 'NOCASE' }) name: string;
  @ManyToOne(() => Domain, (domain) => domain.mailboxes) domain: Domain;

  @Computed({ dependsOn: ['name', 'domain.id'], store: TEXT })
  get address(): string {
    return `${this.name}@${this.domain?.id}`;
  }
}

@Entity()
@Reactive()
class Alias {
  @PrimaryColumn('integer') id: number;
  @Column('text', { collation: 'NOCASE' }) domainId: string;
  @ManyToOne(() => Domain, (domain) => domain.aliases) domain: Domain;

  @Computed({ dependsOn: ['domain.mailboxCount'], store: INTEGER })
  get targets(): number {
    return this.domain.mailboxCount;
  }
}

describe('columns that ignore case on sqlite', () => {
  const db = useEntities(sqlite, [Domain, Mailbox, Alias]);
  beforeEach(() => db.manager.insert(Domain, { id: 'Example' }));

  test('keys and filters match in any case', async () => {
    await db.manager.insert(Mailbox, { id: 1, name: 'ADMIN', domain: { id: 'EXAMPLE' } });
    expect(await db.manager.find(Domain)).toMatchObject([{ mailboxCount: 1, admins: 1, staff: 1 }]);
  });

  test('a getter follows a change of case alone', async () => {
    await db.manager.insert(Mailbox, { id: 1, name: 'ada', domain: { id: 'example' } });
    await db.manager.update(Mailbox, 1, { name: 'Ada' });
    await db.manager.update(Domain, 'example', { id: 'EXAMPLE' });
    expect(await db.stored(Mailbox, 'address')).toEqual({ 1: 'Ada@EXAMPLE' });
  });

  test('an explicit id column finds its parent, and is found', async () => {
    await db.manager.insert(
      Alias,
      ['Example', 'EXAMPLE'].map((domainId, id) => ({ id, domainId })),
    );
    await db.manager.insert(Mailbox, { id: 1, name: 'ada', domain: { id: 'Example' } });
    expect(await db.stored(Alias, 'targets')).toEqual({ 0: 1, 1: 1 });
    expect(await db.stored(Domain, 'aliasCount')).toEqual({ Example: 2 });
  });
});

test('an id column that lacks the collation of its key is refused', async () => {
  @Entity()
  @Reactive()
  class Forward {
    @PrimaryColumn('integer') id: number;
    @Column('text') domainId: string;
    @ManyToOne(() => Domain) domain: Domain;
    @Rollup({ count: 'domain.mailboxes' }) readonly targets: number;
  }
  await expect(sqlite.open([Domain, Mailbox, Alias, Forward])).rejects.toThrow(
    /Forward\.domainId .* collation: 'NOCASE'/,
  );
});
