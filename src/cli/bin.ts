#!/usr/bin/env node
import { EXIT } from './exit';
import { flushOutput, printError } from './output';
import { createProgram } from './program';

async function main(): Promise<void> {
  // Ignore a closed pipe: a reader such as `head` has seen enough, and that isn't a failure.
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
  // Exit explicitly, because the data source's file may have opened connections of its own.
  process.exit();
}

void main();
