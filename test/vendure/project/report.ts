import { writeFileSync } from 'node:fs';

/** Runs one step of the check. Vendure logs to standard output, so the result goes in a file. */
export function report(step: () => Promise<unknown>): void {
  step().then(
    (result) => writeFileSync('result.json', JSON.stringify(result ?? null)),
    (error) => {
      console.error(error);
      process.exit(1);
    },
  );
}
