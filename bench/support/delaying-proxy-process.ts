import { once } from 'node:events';
import { type AddressInfo, type Socket, connect, createServer } from 'node:net';
import { serve } from './child';

/** Between naps the sockets are read, so this is also how late a chunk's arrival can be noticed. */
const LONGEST_NAP_MS = 0.05;

interface Delivery {
  readonly due: number;
  readonly deliver: () => void;
}

/** Every delay is the same, so the order of arrival is also the order of delivery. */
const queue: Delivery[] = [];
const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

function later(delayMs: number, deliver: () => void): void {
  if (queue.push({ due: performance.now() + delayMs, deliver }) === 1) setImmediate(deliverDue);
}

/** Timers count whole milliseconds, and spinning would take a core from what is being measured. */
function deliverDue(): void {
  const remainingMs = queue[0].due - performance.now();
  if (remainingMs > 0) Atomics.wait(neverSignalled, 0, 0, Math.min(remainingMs, LONGEST_NAP_MS));
  while (queue.length > 0 && queue[0].due <= performance.now()) queue.shift()!.deliver();
  if (queue.length > 0) setImmediate(deliverDue);
}

/** Requests bear the whole delay and replies none, so that a trip oversleeps only once. */
function relay(client: Socket, server: Socket, delayMs: number): void {
  client.on('data', (chunk) => later(delayMs, () => server.write(chunk)));
  client.on('end', () => later(delayMs, () => server.end()));
  server.pipe(client);
  client.on('error', () => server.destroy());
  server.on('error', () => client.destroy());
}

const api = {
  /** Resolves to the port on loopback that leads to `target`. */
  async listen(target: { host: string; port: number }, delayMs: number): Promise<number> {
    const proxy = createServer({ noDelay: true }, (client) =>
      relay(client, connect({ ...target, noDelay: true }), delayMs),
    );
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    return (proxy.address() as AddressInfo).port;
  },
};

export type ProxyApi = typeof api;

serve(api);
