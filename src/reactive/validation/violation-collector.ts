import type { CheckRun } from './apply-rule';
import { checkProperty } from './check';
import { validationFailure, type Violation } from './failure';
import type { PropertyRules } from './rule-book';
import type { ValidatedObject } from './validated-object';

/**
 * Collects the violations on any number of properties and objects, and throws them as one error.
 */
export class ViolationCollector {
  private readonly violations: Violation[] = [];
  private readonly pending: Promise<unknown>[] = [];

  check(
    validated: ValidatedObject,
    rules: PropertyRules,
    value: unknown,
    which: CheckRun['rules'],
  ): void {
    const started = this.pending.length;
    const run = { rules: which, pending: this.pending, parents: [] };
    try {
      checkProperty(validated, rules, value, run, (error) => {
        this.violations.push({ shape: validated.shape, error });
      });
    } finally {
      // If a later rule throws, these are never awaited, and must not become unhandled rejections.
      for (const verdict of this.pending.slice(started)) verdict.catch(() => undefined);
    }
  }

  async conclude(row?: string): Promise<void> {
    while (this.pending.length > 0) await Promise.all(this.pending.splice(0));
    if (this.violations.length > 0) throw validationFailure(this.violations, row);
  }
}
