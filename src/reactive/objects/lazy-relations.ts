import { tracking } from '../signals/atom';
import { touch } from './edits';
import { observeProperty, stateOf } from './state';
import { isApplicationWriting } from './write-mode';

/** Tracks the accessor of a lazy relation: assigning to it is a change, and loading it isn't. */
export function trackLazyRelation(holder: object, name: string): void {
  const stock = Object.getOwnPropertyDescriptor(holder, name);
  if (!stock) return;
  Object.defineProperty(holder, name, {
    get(this: object): unknown {
      if (tracking.current !== undefined) observeProperty(this, name);
      return stock.get?.call(this);
    },
    set(this: object, value: unknown) {
      stock.set?.call(this, value);
      const state = stateOf(this);
      if (state && isApplicationWriting()) touch(state, state.shape.field(name));
    },
  });
}
