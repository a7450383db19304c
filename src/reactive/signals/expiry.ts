import { computed, signal } from '@preact/signals-core';

// The clock advances when a value with a `ttl` is read. A timer would keep the process alive.
const clock = signal(0);

export function tick(): void {
  clock.value = Date.now();
}

/**
 * Makes the running computation depend on a countdown of `ttl` milliseconds. The caller starts it
 * with the returned function, because an async value should age only once it has resolved.
 */
export function observeExpiry(ttl: number): () => void {
  let deadline = Infinity;
  const expired = computed(() => {
    void clock.value;
    return Date.now() >= deadline;
  });
  void expired.value;
  return () => {
    deadline = Date.now() + ttl;
  };
}
