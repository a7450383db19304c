import { type ChildProcess, fork } from 'node:child_process';
import { inspect } from 'node:util';

type Methods = Record<string, (...args: never[]) => unknown>;
type Reply = { value?: unknown; error?: string };

/** Answers the calls of the parent's {@link Child}, and exits when the parent lets go. */
export function serve(methods: Methods): void {
  process.on('disconnect', () => process.exit());
  process.on('message', async ({ method, args }: { method: string; args: never[] }) => {
    try {
      process.send!({ value: await methods[method](...args) } satisfies Reply);
    } catch (error) {
      process.send!({ error: inspect(error) } satisfies Reply);
    }
  });
}

/** Another process, whose methods are called one at a time. */
export class Child<Api extends Methods> {
  private readonly process: ChildProcess;
  private readonly exited: Promise<Reply>;

  constructor(script: string, execArgv: string[] = []) {
    this.process = fork(script, { execArgv, env: { ...process.env, NODE_ENV: 'production' } });
    this.exited = new Promise((resolve) =>
      this.process.once('exit', (code, signal) =>
        resolve({ error: `${script} exited with ${signal ?? code}` }),
      ),
    );
  }

  async call<Method extends keyof Api>(
    method: Method,
    ...args: Parameters<Api[Method]>
  ): Promise<Awaited<ReturnType<Api[Method]>>> {
    const replied = new Promise<Reply>((resolve) => this.process.once('message', resolve));
    if (this.process.connected) this.process.send({ method, args });
    const { value, error } = await Promise.race([replied, this.exited]);
    if (error) throw new Error(error);
    return value as Awaited<ReturnType<Api[Method]>>;
  }

  async stop(): Promise<void> {
    if (this.process.connected) this.process.disconnect();
    await this.exited;
  }

  async kill(): Promise<void> {
    this.process.kill('SIGKILL');
    await this.exited;
  }
}
