import { computed, signal } from '@preact/signals-core';

// Reads of values that can expire move the clock, so there is no timer to keep the process alive.
const clock = signal(0);

export function tick(): void {
  clock.value = Date.now();
}

/**
 * Makes the running computation depend on a countdown.
 * Returns the function that starts it, since an async value ages only once it has arrived.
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
