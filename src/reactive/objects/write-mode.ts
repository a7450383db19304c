/**
 * Who is assigning:
 * - `checked`, `unchecked`: the application. These are changes.
 * - `loading`: TypeORM, with the values of a row.
 * - `inserted`, `updated`: TypeORM, with ids, defaults and nulls after a write.
 */
export type WriteMode = 'checked' | 'unchecked' | 'loading' | 'inserted' | 'updated';

export type Undo = () => void;

export const writing: {
  mode: WriteMode;
  /** Inside `atomically`, collects a function that undoes each write. */
  undoLog: Undo[] | undefined;
} = { mode: 'checked', undoLog: undefined };

export function isApplicationWriting(): boolean {
  return writing.mode === 'checked' || writing.mode === 'unchecked';
}

export function inMode<T>(mode: WriteMode, run: () => T): T {
  const outer = writing.mode;
  writing.mode = mode;
  try {
    return run();
  } finally {
    writing.mode = outer;
  }
}

/** Undoes every tracked write of `run` if it throws. */
export function atomically<T>(run: () => T): T {
  const outer = writing.undoLog;
  const undoLog = (writing.undoLog = outer ?? []);
  const start = undoLog.length;
  try {
    return run();
  } catch (error) {
    writing.undoLog = undefined;
    const undos = undoLog.splice(start).reverse();
    inMode('unchecked', () => undos.forEach((undo) => undo()));
    throw error;
  } finally {
    writing.undoLog = outer;
  }
}
