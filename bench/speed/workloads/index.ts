import { rebuild, verify } from './audits';
import { insertSelect, update } from './bulk-writes';
import { awaiting, cachedRead, cachedReadAmidWrites, changeAndRead } from './in-memory';
import { find, top } from './reads';
import {
  editMemo,
  save,
  saveInStorage,
  saveInTransaction,
  saveManyInTransaction,
} from './single-writes';

export const workloads = {
  save,
  saveInTransaction,
  saveManyInTransaction,
  saveInStorage,
  saveNote: editMemo('note', 'save'),
  saveMemo: editMemo('line', 'save'),
  updateNote: editMemo('note', 'update'),
  updateMemo: editMemo('line', 'update'),
  update,
  insertSelect,
  find,
  top,
  verify,
  rebuild,
  cachedRead,
  cachedReadAmidWrites,
  changeAndRead,
  await: awaiting(false),
  awaitInStorage: awaiting(true),
};

export type WorkloadName = keyof typeof workloads;
