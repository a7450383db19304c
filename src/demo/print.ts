import type { Decimal } from 'typeorm-computed';

export function printRow(label: string, amount: Decimal, note = ''): void {
  console.log(`  ${label.padEnd(30)}${amount.toFixed(2).padStart(10)}${note}`);
}

export function heading(text: string): void {
  console.log(`\n${text}`);
}
