import { computed, signal } from '@preact/signals-core';

// The clock advances when a value with a `ttl` or a `changesAt` is read. A timer would keep the process alive.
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
  observePassing(() => deadline);
  return () => {
    deadline = Date.now() + ttl;
  };
}

/** Makes the running computation depend on whether a time has come. */
export function observePassing(deadline: () => number): void {
  const hasPassed = computed(() => {
    void clock.value;
    return Date.now() >= deadline();
  });
  void hasPassed.value;
}
