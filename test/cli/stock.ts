import { Column, Entity, PrimaryColumn } from 'typeorm';
import { Computed, Decimal, Reactive, decimal } from 'typeorm-computed';

@Entity()
@Reactive()
export class Stock {
  @PrimaryColumn('integer') shelf: number;
  @PrimaryColumn('text') sku: string;
  @Column(decimal(12, 8)) grams: Decimal;

  @Computed({ dependsOn: ['shelf', 'grams'], store: decimal(12, 8) })
  get pair(): Decimal {
    // Ctrl+C at a known point of a long run.
    if (process.env.INTERRUPT_AT_SHELF === String(this.shelf)) {
      delete process.env.INTERRUPT_AT_SHELF;
      process.kill(process.pid, 'SIGINT');
    }
    return this.grams.times(2);
  }
}
