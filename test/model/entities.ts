import {
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  type EntityManager,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  MoreThan,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm';
import { Computed, Decimal, Reactive, Rollup, decimal } from 'typeorm-computed';

const WHOLE = { type: 'integer' } as const;
const WORDS = { type: 'text' } as const;
const MONEY = decimal(14, 2);
const OWNED = { onDelete: 'CASCADE', onUpdate: 'CASCADE' } as const;
const LOOSE = { onDelete: 'SET NULL', onUpdate: 'CASCADE' } as const;

/** A tree with soft deletion, which lines point at twice. */
@Entity()
@Reactive()
export class Unit {
  @PrimaryColumn('integer') id: number;
  @Column('text') name: string;
  @DeleteDateColumn() deletedAt: Date | null;
  @Column('integer', { nullable: true }) parentId: number | null;
  @ManyToOne(() => Unit, (unit) => unit.children, OWNED) parent: Unit | null;
  @OneToMany(() => Unit, (unit) => unit.parent) children: Unit[];
  @OneToMany(() => Line, (line) => line.unit, { cascade: ['insert'] }) lines: Line[];
  @OneToMany(() => Line, (line) => line.payer) bills: Line[];
  @OneToMany(() => Fee, (fee) => fee.unit) fees: Fee[];
  @OneToOne(() => Profile, (profile) => profile.unit) profile: Profile | null;

  @Rollup({ sum: 'lines.amount', where: { posted: true }, store: MONEY }) readonly own: Decimal;
  @Rollup({ sum: 'children.total', store: MONEY }) readonly below: Decimal;
  @Rollup({ max: 'children.total', store: MONEY }) readonly largest: Decimal | null;
  @Rollup({ min: 'lines.price', store: MONEY }) readonly cheapest: Decimal | null;
  @Rollup({ count: 'bills', where: { amount: MoreThan(5) } }) readonly bigBills: number;
  @Rollup({ sum: 'bills.amount', where: { amount: MoreThan(5) }, store: MONEY })
  readonly owed: Decimal;
  @Rollup({ count: 'fees' }) readonly feeCount: number;
  @Rollup({ sum: 'children.lines.size.count', store: WHOLE }) readonly pieces: number;
  @Rollup({ countDistinct: 'lines.product.tags.name', store: WHOLE }) readonly topics: number;

  @Computed({ dependsOn: ['own', 'below'], store: MONEY })
  get total(): Decimal {
    return this.own.plus(this.below);
  }
  @Computed({ dependsOn: ['name', 'parent.path'], store: WORDS })
  get path(): string {
    return `${this.parent?.path ?? ''}/${this.name}`;
  }
  @Computed({ dependsOn: ['profile.motto'], store: WORDS })
  get slogan(): string | null {
    return this.profile?.motto ?? null;
  }
}

/** A DAG through `Usage`, with a text key. */
@Entity()
@Reactive()
export class Product {
  @PrimaryColumn('text') id: string;
  @Column('integer') rate: number;
  @OneToMany(() => Usage, (usage) => usage.whole) usages: Usage[];
  @ManyToMany(() => Tag, (tag) => tag.products, OWNED) @JoinTable({ name: 'tagging' }) tags: Tag[];

  @Rollup({ sum: 'usages.cost', store: WHOLE }) readonly materials: number;
  @Computed({ dependsOn: ['rate', 'materials'], store: WHOLE })
  get cost(): number {
    return this.rate + this.materials;
  }
  @Computed({ dependsOn: ['tags.name'], store: WORDS })
  get labels(): string {
    return this.tags.map(({ name }) => name).join();
  }
}

@Entity()
@Reactive()
export class Usage {
  @PrimaryColumn('text') wholeId: string;
  @PrimaryColumn('text') partId: string;
  @Column('integer') quantity: number;
  @ManyToOne(() => Product, (product) => product.usages, OWNED) whole: Product;
  @ManyToOne(() => Product, OWNED) part: Product;

  @Computed({ dependsOn: ['quantity', 'part.cost'], store: WHOLE })
  get cost(): number {
    return this.quantity * this.part.cost;
  }
}

/** Has a uuid key, and is also pointed at by its unique code. */
@Entity()
@Reactive()
export class Tag {
  @PrimaryColumn('uuid') id: string;
  @Column('text', { unique: true }) code: string;
  @Column('text') name: string;
  @DeleteDateColumn() deletedAt: Date | null;
  @ManyToMany(() => Product, (product) => product.tags, OWNED) products: Product[];
  @OneToMany(() => Profile, (profile) => profile.tag) profiles: Profile[];

  @Rollup({ avg: 'products.cost', store: MONEY }) readonly meanCost: Decimal | null;
  @Rollup({ count: 'profiles' }) readonly fans: number;
}

@Entity()
@Reactive()
export class Profile {
  @PrimaryColumn('integer') id: number;
  @Column('text') motto: string;
  @Column('integer', { nullable: true }) unitId: number | null;
  @OneToOne(() => Unit, (unit) => unit.profile, LOOSE) @JoinColumn() unit: Unit | null;
  @Column('text', { nullable: true }) tagCode: string | null;
  @ManyToOne(() => Tag, (tag) => tag.profiles, LOOSE)
  @JoinColumn({ name: 'tagCode', referencedColumnName: 'code' })
  tag: Tag | null;

  @Computed({ dependsOn: ['unit.path', 'tag.name'], store: WORDS })
  get title(): string {
    return `${this.unit?.path ?? '-'} ${this.tag?.name ?? '-'}`;
  }
}

class Size {
  @Column('integer') count: number;
}

@Entity()
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
@Reactive()
export class Line {
  @PrimaryColumn('integer') id: number;
  @Column(() => Size) size: Size;
  @Column(decimal(8, 2)) price: Decimal;
  @Column('boolean') posted: boolean;
  @DeleteDateColumn() deletedAt: Date | null;
  @Column('integer', { nullable: true }) unitId: number | null;
  @ManyToOne(() => Unit, (unit) => unit.lines, OWNED) unit: Unit | null;
  @Column('integer', { nullable: true }) payerId: number | null;
  @ManyToOne(() => Unit, (unit) => unit.bills, LOOSE) payer: Unit | null;
  @Column('text', { nullable: true }) productId: string | null;
  @ManyToOne(() => Product, LOOSE) product: Product | null;

  @Computed({ dependsOn: ['price', 'size.count', 'product.cost'], store: MONEY })
  get amount(): Decimal {
    return this.price.plus(this.product?.cost ?? 0).times(this.size.count);
  }
}

@ChildEntity()
@Reactive()
export class Fee extends Line {
  @Computed({ dependsOn: ['price'], store: MONEY })
  override get amount(): Decimal {
    return this.price.negated();
  }
}

/** Saving one has a subscriber run its `work`. */
@Entity()
export class Errand {
  @PrimaryGeneratedColumn() id: number;
  @Column('integer') attempt: number = 1;
  work: (manager: EntityManager) => Promise<unknown>;
}

export const ENTITIES = [Unit, Product, Usage, Tag, Profile, Line, Fee, Errand];
