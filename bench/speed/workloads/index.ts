import { rebuild, verify } from './audits';
import { insertChunks, insertSelect, update } from './bulk-writes';
import { awaiting, cachedRead, changeAndRead } from './in-memory';
import { find, top } from './reads';
import { editMemo, save, saveInStorage, saveInTransaction } from './single-writes';

export const workloads = {
  save,
  saveInTransaction,
  saveInStorage,
  saveNote: editMemo('note', 'save'),
  saveMemo: editMemo('line', 'save'),
  updateNote: editMemo('note', 'update'),
  updateMemo: editMemo('line', 'update'),
  update,
  insertSelect,
  insertChunks,
  find,
  top,
  verify,
  rebuild,
  cachedRead,
  changeAndRead,
  await: awaiting(false),
  awaitInStorage: awaiting(true),
};

export type WorkloadName = keyof typeof workloads;
