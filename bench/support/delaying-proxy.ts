import { join } from 'node:path';
import { Child } from './child';
import { onCleanup } from './cleanup';
import type { ProxyApi } from './delaying-proxy-process';

const POSTGRES_PORT = 5432;

/**
 * Starts a proxy that adds `delayMs` to each round trip, and resolves to the URL that leads through
 * it. It has a process of its own, which ends at clean-up.
 */
export async function delayedUrl(postgresUrl: string, delayMs: number): Promise<string> {
  const url = new URL(postgresUrl);
  if (!url.hostname || url.searchParams.has('host') || url.searchParams.has('port')) {
    throw new Error('To add latency, give POSTGRES_URL as postgres://user@host:port/database.');
  }
  // A URL keeps the brackets around an IPv6 address.
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const proxy = new Child<ProxyApi>(join(__dirname, 'delaying-proxy-process.js'));
  onCleanup(() => proxy.kill());
  const port = await proxy.call(
    'listen',
    { host, port: Number(url.port || POSTGRES_PORT) },
    delayMs,
  );
  url.host = `127.0.0.1:${port}`;
  return url.href;
}
