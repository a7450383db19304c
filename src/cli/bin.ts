#!/usr/bin/env node
import { EXIT } from './exit';
import { flushOutput, printError } from './output';
import { createProgram } from './program';

async function main(): Promise<void> {
  // A reader that has seen enough, such as `head`, is no failure.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
  try {
    await createProgram().parseAsync();
  } catch (error) {
    printError(error);
    process.exitCode = EXIT.failed;
  }
  await flushOutput();
  // The data source's file may have opened connections of its own.
  process.exit();
}

void main();
