import type { SetAsideEntry } from '../dialects/journal';
import type { DbValue, Key } from '../dialects/store';
import type { Visit } from '../dialects/tenants';
import { batchesOf } from '../engine/batches';
import type { Context } from '../engine/context';
import { loadedValue, sameDbValue } from '../engine/db-values';
import { Evaluator } from '../engine/evaluator';
import type { Row } from '../engine/row';
import { waves } from '../engine/topological-order';
import { loadInputs, related } from '../engine/traversal';
import { Workspace } from '../engine/workspace';
import { entryOf, groupBy, unique } from '../graph/collections';
import {
  type Column,
  type Field,
  type Source,
  isBranch,
  isGroup,
  sourcesUnder,
} from '../graph/model';
import type { ColumnMetadata } from '../typeorm/metadata-types';
import type { Marks } from './explanation';
import { rowsUpTo } from './rows-up-to';

/** How many stored values one explanation checks, besides those that it shows. */
export const MOST_CHECKED = 10_000;
/** Each value may read any number of rows, so small batches let the limit stop the loading early. */
const BATCH_SIZE = 100;
const IN_A_LOOP = `This value is in a loop, or follows from one. 'verify' lists the rows.`;

/** One stored field of one row. */
export interface StoredValue {
  readonly field: Field;
  readonly key: Key;
}

/** What the check has found out about one value. */
interface Finding extends StoredValue {
  /** The stored values that it reads. Absent until they have been looked up. */
  inputs?: StoredValue[];
  differs?: { readonly expected: DbValue };
  error?: string;
  /** It disagrees with the rows that the role sees, which may not be all of its inputs. */
  isInDoubt?: boolean;
}

interface Verdict extends Finding {
  readonly setAside: string | undefined;
  isStale: boolean;
  unchecked: Marks['unchecked'];
  waiting: number;
  readonly edges: { readonly to: Verdict }[];
}

/** Compares stored values with their stored inputs, and writes nothing. */
export class StalenessCheck {
  private readonly workspace: Workspace;
  private readonly evaluator: Evaluator;
  private readonly setAside = new Map<string, Map<Key, string>>();
  private readonly findings = new Map<Field, Map<Key, Finding>>();
  private readonly verdicts = new Map<Finding | undefined, Verdict>();
  private size = 0;

  /** @param visible The rows that the caller may see. Hidden ones must never be loaded into it. */
  constructor(
    private readonly context: Context,
    private readonly visit: Visit,
    visible: Workspace,
    setAside: readonly SetAsideEntry[],
  ) {
    this.workspace =
      visit.access === 'borrowed' ? Workspace.forReading(context.channel.store) : visible;
    this.evaluator = new Evaluator(context, this.workspace, true);
    for (const { topic, key, error } of setAside)
      entryOf(this.setAside, topic, Map<Key, string>).set(key, error);
  }

  /** Checks all of these values, and as many of those below them as the limit allows, nearest first. */
  async cover(values: readonly StoredValue[]): Promise<void> {
    const wanted = new Set(values.map((value) => this.find(value) ?? this.add(value)));
    const work = async (): Promise<void> => {
      for (let level = [...wanted].filter(({ inputs }) => !inputs); level.length > 0;)
        level = await this.checkLevel(level, wanted);
    };
    await (this.visit.access === 'borrowed' ? this.visit.seeingAll(work) : work());
    this.judge();
  }

  isStale(value: StoredValue): boolean {
    return this.verdicts.get(this.find(value))?.isStale ?? false;
  }

  /** @param metadata The property as which `expected` is loaded. The value must have been covered. */
  marksOf(value: StoredValue, metadata: ColumnMetadata): Marks {
    const { isStale, unchecked, differs, error, setAside } = this.verdicts.get(this.find(value))!;
    if (!isStale) return unchecked ? { unchecked } : {};
    const { column } = value.field;
    return {
      stale: true,
      ...(differs && { expected: loadedValue(this.context, column, differs.expected, metadata) }),
      ...(error !== undefined && { error }),
      ...(setAside !== undefined && { setAside }),
    };
  }

  private find({ field, key }: StoredValue): Finding | undefined {
    return this.findings.get(field)?.get(key);
  }

  private add({ field, key }: StoredValue): Finding {
    const finding = { field, key };
    entryOf(this.findings, field, Map<Key, Finding>).set(key, finding);
    this.size++;
    return finding;
  }

  /** Returns the next level: the inputs that are new, as far as there is room for them. */
  private async checkLevel(
    level: readonly Finding[],
    wanted: ReadonlySet<Finding>,
  ): Promise<Finding[]> {
    const next: Finding[] = [];
    for (const [field, findings] of groupBy(level, (each) => each.field)) {
      for (const batch of batchesOf(findings, BATCH_SIZE)) {
        const keys = batch.map(({ key }) => key);
        await this.workspace.load(field.table.key, keys, 'none');
        await this.compare(field, batch);
        const followed = this.size < MOST_CHECKED ? batch : batch.filter((one) => wanted.has(one));
        await this.lookUpInputs(field, followed);
        for (const input of followed.flatMap(({ inputs }) => inputs!))
          if (this.size < MOST_CHECKED && !this.find(input)) next.push(this.add(input));
      }
    }
    return next;
  }

  private async compare(field: Field, findings: readonly Finding[]): Promise<void> {
    const { column, root } = field;
    const rows = findings.map((each) => this.rowOf(each));
    const evaluate = await this.evaluator.prepare(field, rows);
    const mayMissRows = this.visit.access === 'confined' && root.branches.length > 0;
    findings.forEach((finding, index) => {
      const row = rows[index];
      try {
        const expected = evaluate(row);
        if (sameDbValue(column, row.values[column.slot], expected)) return;
        if (mayMissRows) finding.isInDoubt = true;
        else finding.differs = { expected };
      } catch (cause) {
        if (mayMissRows) finding.isInDoubt = true;
        else finding.error = this.evaluator.errorFor(field, row, cause).message;
      }
    });
  }

  private async lookUpInputs(field: Field, findings: readonly Finding[]): Promise<void> {
    const rows = findings.map((each) => this.rowOf(each));
    const isNeeded = readsStoredValues(field);
    if (isNeeded && field.kind === 'running') {
      for (const [index, finding] of findings.entries()) {
        const earlier = await rowsUpTo(this.context, this.workspace, field, rows[index]);
        finding.inputs = this.inputsIn(
          field.root,
          earlier.map(({ row }) => row),
        );
      }
      return;
    }
    if (isNeeded) await loadInputs(this.workspace, field.root, rows);
    findings.forEach((finding, index) => {
      finding.inputs = isNeeded ? this.inputsIn(field.root, [rows[index]]) : [];
    });
  }

  /** A row that fails a filter on a stored field is included, because that field may be stale. */
  private inputsIn(source: Source, rows: readonly Row[]): StoredValue[] {
    const own = storedColumnsOf(source).flatMap((column) =>
      rows.flatMap((row) => storedValueIn(column, row) ?? []),
    );
    const joins = source.branches.filter((branch) => !isGroup(branch));
    const further = joins.flatMap((branch) =>
      this.inputsIn(branch, unique(rows.flatMap((row) => related(this.workspace, branch, row)))),
    );
    return own.concat(further);
  }

  private rowOf({ field, key }: StoredValue): Row {
    return this.workspace.row(field.table, key)!;
  }

  /** Passes what was found up to each value that reads it. */
  private judge(): void {
    const { verdicts } = this;
    for (const findings of this.findings.values())
      for (const finding of findings.values()) verdicts.set(finding, this.verdictOn(finding));
    for (const reader of verdicts.values()) {
      for (const value of reader.inputs ?? []) {
        const input = verdicts.get(this.find(value));
        if (input) reader.waiting++;
        else reader.unchecked ??= 'limit';
        input?.edges.push({ to: reader });
      }
    }
    for (const wave of waves([...verdicts.values()])) {
      for (const { isStale, unchecked, edges } of wave) {
        for (const { to } of edges) {
          to.isStale ||= isStale;
          to.unchecked ??= unchecked;
        }
      }
    }
    for (const verdict of verdicts.values()) {
      if (verdict.waiting === 0) continue;
      Object.assign(verdict, { isStale: true, differs: undefined, error: IN_A_LOOP });
    }
  }

  /** What is known of a value by itself, before its inputs' verdicts are taken into account. */
  private verdictOn(finding: Finding): Verdict {
    const { field, key, inputs, differs, error, isInDoubt } = finding;
    const setAside = this.setAside.get(field.root.topic)?.get(key);
    const isCutOff = !inputs && readsStoredValues(field);
    return {
      ...finding,
      setAside,
      isStale: (differs ?? error ?? setAside) !== undefined,
      unchecked: isInDoubt ? 'row-level-security' : isCutOff ? 'limit' : undefined,
      waiting: 0,
      edges: [],
    };
  }
}

/** Undefined if no stored field keeps this column in a row of this class. */
export function storedValueIn(column: Column, row: Row): StoredValue | undefined {
  const field = column.writers.find(({ root }) => row.belongsTo(root));
  return field && { field, key: row.key };
}

function readsStoredValues({ root }: Field): boolean {
  return sourcesUnder(root).some((source) => storedColumnsOf(source).length > 0);
}

/** The stored columns that a field reads, filters on or joins by, in these rows. */
function storedColumnsOf(source: Source): Column[] {
  return unique(source.table.fields.map(({ column }) => column)).filter(
    ({ readers, joiners }) =>
      readers.includes(source) || (isBranch(source) && joiners.includes(source)),
  );
}
