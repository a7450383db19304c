import { relationsTo } from '../engine/input-shape';
import { columnsIn } from '../graph/condition';
import { type Column, type Field, type Graph, type Source, sourcesUnder } from '../graph/model';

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
  /** An aggregate, `input` for what a getter reads, or `where` for what picks the rows. */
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
    for (const source of sourcesUnder(field.root)) {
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
  const { field, entity, reads, condition } = source;
  const nodesOf = ({ writers }: Column, property: string): DiagramNode[] =>
    writers.length > 0 ? writers.map(nodeOfField) : [node(entity.name, property, 'column')];

  const values = reads.flatMap(({ column, metadata }) => nodesOf(column, metadata.propertyPath));
  const isCounted = field.kind === 'rollup' && !field.operand && source === field.path.at(-1);
  if (isCounted) values.push(node(entity.name, '*', 'rows'));
  const filters = columnsIn(condition).flatMap((each) => nodesOf(each, each.metadata.propertyPath));

  const role = field.kind === 'rollup' ? field.aggregate : 'input';
  return [
    ...values.map((input): [DiagramNode, string] => [input, role]),
    ...filters.map((input): [DiagramNode, string] => [input, 'where']),
  ];
}

function nodeOfField({ entity, metadata, kind }: Field): DiagramNode {
  return node(entity.name, metadata.propertyPath, kind);
}

function node(entity: string, field: string, kind: DiagramNode['kind']): DiagramNode {
  return { id: `${entity}.${field}`, entity, field, kind };
}
