import { Column, Entity, Index, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';

/** The reference application's tables, less the computed columns. */
@Entity()
export class Account {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') kind!: string;
  @Column('text') name!: string;
  @Column('decimal', { precision: 14, scale: 2, default: 0 }) allowedCost!: string;
  @Index() @ManyToOne(() => Account, { onDelete: 'CASCADE' }) parent!: Account | null;
}

@Entity()
export class CostLine {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') description!: string;
  @Column('integer') quantity!: number;
  @Column('decimal', { precision: 12, scale: 2 }) unitPrice!: string;
  @Column('boolean', { default: false }) posted!: boolean;
  @Index() @ManyToOne(() => Account, { nullable: false, onDelete: 'CASCADE' }) account!: Account;
}
