import { inspect } from 'node:util';
import { Decimal } from 'decimal.js';

/** Prints results, on standard output. */
export function print(...lines: readonly string[]): void {
  for (const line of lines) process.stdout.write(`${escapeControls(line)}\n`);
}

/** Prints JSON on one line. A value that a JSON number can't hold exactly is printed as text. */
export function printJson(value: unknown): void {
  print(JSON.stringify(value, toJson));
}

/** Prints a message that isn't a result, on standard error. */
export function printNote(line: string): void {
  process.stderr.write(`${escapeControls(line)}\n`);
}

export function printError(error: unknown): void {
  `error: ${messageOf(error)}`.trimEnd().split(/\r?\n/).forEach(printNote);
}

export function messageOf(error: unknown): string {
  // A refused connection has one error for each address, and no message of its own.
  if (error instanceof AggregateError && !error.message) {
    return error.errors.map(messageOf).join('; ');
  }
  return error instanceof Error ? error.message : inspect(error);
}

/** Formats an amount with its noun, as in `1 value` or `1,200 values`. */
export function count(amount: number, one: string, many = `${one}s`): string {
  return `${amount.toLocaleString('en')} ${amount === 1 ? one : many}`;
}

/** Writes to a pipe can be asynchronous, and exiting would cut them short. */
export async function flushOutput(): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) {
    await new Promise((resolve) => stream.write('', resolve));
  }
}

/**
 * Escapes control characters, so that text from the database can't send commands to the terminal.
 * The escapes are valid in JSON too.
 */
function escapeControls(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Bidi_Control}]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function toJson(this: Record<string, unknown>, key: string, converted: unknown): unknown {
  const value = this[key];
  if (Decimal.isDecimal(value)) return value.toFixed();
  if (Buffer.isBuffer(value)) return value.toString('hex');
  const fitsNoNumber =
    typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value));
  return fitsNoNumber ? String(value) : converted;
}
