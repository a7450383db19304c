import type { WriteStream } from 'node:tty';
import type { Progress } from '../api/selection';
import { count } from './output';

const BAR_WIDTH = 24;

/** One line of a terminal, redrawn in place. */
export class ProgressBar {
  constructor(private readonly terminal: WriteStream) {}

  draw({ done, total }: Progress): void {
    const share = total === 0 ? 1 : done / total;
    const bar = '█'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
    const line = `${bar} ${Math.floor(share * 100)}% of ${count(total, 'row')}`;
    this.clear();
    // A line that wraps can't be redrawn.
    this.terminal.write(line.slice(0, (this.terminal.columns || Infinity) - 1));
  }

  clear(): void {
    this.terminal.cursorTo(0);
    this.terminal.clearLine(1);
  }
}
