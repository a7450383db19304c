import { groupBy } from '../graph/collections';
import type { Diagram, DiagramEdge, DiagramNode } from './diagram';

/** The lines of a flowchart. Names appear only in labels, so none can be taken for a keyword. */
export function toMermaid({ nodes, edges }: Diagram): string[] {
  const ids = new Map(nodes.map(({ id }, index) => [id, `n${index}`]));
  const entities = [...groupBy(nodes, ({ entity }) => entity)];
  return [
    'flowchart LR',
    ...entities.flatMap(([entity, members], index) => [
      `  subgraph e${index} [${quote(entity)}]`,
      ...members.map((node) => `    ${ids.get(node.id)}${shapeOf(node)}`),
      '  end',
    ]),
    ...edges.map((edge) => `  ${ids.get(edge.from)} ${arrowOf(edge)} ${ids.get(edge.to)}`),
  ];
}

function shapeOf({ field, kind }: DiagramNode): string {
  if (kind === 'rows') return '[("rows")]';
  if (kind === 'column') return `[${quote(field)}]`;
  return kind === 'getter' ? `([${quote(field)}])` : `{{${quote(field)}}}`;
}

function arrowOf({ role, via }: DiagramEdge): string {
  if (['where', 'order', 'per'].includes(role)) return `-.->|"${role}"|`;
  const label = role === 'input' ? via : [role, via].filter(Boolean).join(' of ');
  return label ? `-->|${quote(label)}|` : '-->';
}

/** Mermaid reads HTML and Markdown in labels, so all punctuation goes as character codes. */
function quote(text: string): string {
  return `"${text.replace(/[^\p{L}\p{N} .]/gu, (character) => `#${character.codePointAt(0)};`)}"`;
}
