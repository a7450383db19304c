type Cleanup = () => unknown;

const pending: Cleanup[] = [];

/** Runs `cleanup` when the innermost {@link withCleanup} ends, or the program is interrupted. */
export function onCleanup(cleanup: Cleanup): void {
  pending.push(cleanup);
}

export async function withCleanup<T>(work: () => Promise<T>): Promise<T> {
  const mark = pending.length;
  try {
    return await work();
  } finally {
    await unwindTo(mark);
  }
}

export function runProgram(main: () => Promise<void>): void {
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, () => void unwindTo(0).finally(() => process.exit(1)));
  }
  withCleanup(main).catch((error: unknown) => {
    console.error(error);
    process.exitCode = 1;
  });
}

let unwinding = Promise.resolve();

function unwindTo(mark: number): Promise<void> {
  return (unwinding = unwinding.then(async () => {
    while (pending.length > mark) {
      await Promise.resolve().then(pending.pop()).catch(console.error);
    }
  }));
}
