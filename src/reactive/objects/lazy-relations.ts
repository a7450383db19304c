import { tracking } from '../signals/atom';
import { touch } from './edits';
import { observeByName, stateOf } from './state';
import { isApplicationWriting } from './write-mode';

/** Tracks the accessor of a lazy relation: assigning to it is a change, and loading it isn't. */
export function trackLazyRelation(target: object, name: string): void {
  const stock = Object.getOwnPropertyDescriptor(target, name);
  if (!stock) return;
  Object.defineProperty(target, name, {
    get(this: object): unknown {
      if (tracking.current !== undefined) observeByName(this, name);
      return stock.get?.call(this);
    },
    set(this: object, value: unknown) {
      stock.set?.call(this, value);
      const state = stateOf(this);
      if (state && isApplicationWriting()) touch(state, state.shape.property(name));
    },
  });
}
