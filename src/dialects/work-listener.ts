/** The watcher that a {@link WorkListener} serves. */
export interface Sleeper {
  readonly isAsleep: boolean;
  /** Ends the current sleep, or else the next one. */
  wake(): void;
  /** Called once when the listener's connection can't be made. It keeps trying. */
  onUnableToListen(error: unknown): void;
}

/** Wakes a watcher when the journal may have new entries. It may miss some, so the watcher also polls. */
export interface WorkListener {
  /** The watcher has found nothing to do, and is going to sleep. */
  onIdle(): void;
  close(): Promise<void>;
}
