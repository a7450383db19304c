import type { Journal, SetAsideEntry } from '../dialects/journal';
import type { ComputedError } from '../errors';
import type { Field } from '../graph/model';
import type { Row } from './row';

export interface Fault {
  readonly field: Field;
  readonly error: ComputedError;
}

/** Collects the values that a pass can't compute, so that they can be set aside. */
export class Faults {
  readonly all: Fault[] = [];
  private readonly unrecorded: SetAsideEntry[] = [];

  readonly add = (field: Field, { key }: Row, error: ComputedError): void => {
    this.all.push({ field, error });
    this.unrecorded.push({
      topic: field.root.topic,
      key,
      error: `${error.name}: ${error.message}`,
    });
  };

  async setAside(journal: Journal): Promise<void> {
    if (this.unrecorded.length > 0) await journal.setAside(this.unrecorded.splice(0));
  }
}
