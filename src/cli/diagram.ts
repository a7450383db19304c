import { givenKeys } from '../api/describe-formula';
import { relationsTo } from '../engine/input-shape';
import { columnsIn } from '../graph/condition';
import { nameOf } from '../graph/fingerprint';
import {
  type Column,
  type Field,
  type Graph,
  type Source,
  aggregatedRows,
  isGroup,
  sourcesUnder,
} from '../graph/model';

export interface DiagramNode {
  /** `Account.result`, or `Account.*` for the rows themselves, which a count reads. */
  readonly id: string;
  readonly entity: string;
  readonly field: string;
  readonly kind: 'column' | 'rows' | Field['kind'];
}

export interface DiagramEdge {
  readonly from: string;
  readonly to: string;
  /** The relations that lead to the input. Empty within a row. */
  readonly via: string;
  /** An aggregate, `input` for what a getter reads, or the option that reads it: `where`, `order` or `per`. */
  readonly role: string;
}

export interface Diagram {
  readonly nodes: readonly DiagramNode[];
  readonly edges: readonly DiagramEdge[];
}

/** Every stored field with an edge from each of its inputs, in the order of computation. */
export function diagramOf({ fields }: Graph): Diagram {
  const nodes = new Map<string, DiagramNode>();
  const edges = new Map<string, DiagramEdge>();
  for (const field of fields) {
    const target = nodeOfField(field);
    for (const source of sourcesUnder(field.root).filter((each) => !isGroup(each))) {
      for (const [input, role] of inputsOf(source)) {
        const edge = { from: input.id, to: target.id, via: relationsTo(source).join('.'), role };
        nodes.set(input.id, input);
        edges.set(JSON.stringify(edge), edge);
      }
    }
    nodes.set(target.id, target);
  }
  return { nodes: [...nodes.values()], edges: [...edges.values()] };
}

function inputsOf(source: Source): [input: DiagramNode, role: string][] {
  const { field, entity, reads } = source;
  const inRole = (role: string, columns: readonly Column[]): [DiagramNode, string][] =>
    columns.flatMap((column) => {
      const { metadata } = reads.find((read) => read.column === column) ?? column;
      const plain = node(entity.name, metadata.propertyPath, 'column');
      const inputs = column.writers.length > 0 ? column.writers.map(nodeOfField) : [plain];
      return inputs.map((input): [DiagramNode, string] => [input, role]);
    });

  const filters = inRole(
    'where',
    [source.condition, source.findable, source.filter].flatMap(columnsIn),
  );
  if (field.kind === 'getter' || source.isFiltering) {
    const columns = reads.map(({ column }) => column);
    return [...inRole(field.kind === 'getter' ? 'input' : 'where', columns), ...filters];
  }
  if (source !== (field.kind === 'running' ? field.root : aggregatedRows(field))) return filters;

  const rows: [DiagramNode, string] = [node(entity.name, '*', 'rows'), nameOf(field)];
  return [
    ...(field.operand ? inRole(nameOf(field), [field.operand]) : [rows]),
    ...inRole('per', field.kind === 'running' ? field.group.origin.hop.to.columns : []),
    ...inRole(
      'order',
      givenKeys(field, source).map(({ column }) => column),
    ),
    ...filters,
  ];
}

function nodeOfField({ entity, metadata, kind }: Field): DiagramNode {
  return node(entity.name, metadata.propertyPath, kind);
}

function node(entity: string, field: string, kind: DiagramNode['kind']): DiagramNode {
  return { id: `${entity}.${field}`, entity, field, kind };
}
