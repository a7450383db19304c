/** A vertex of a graph whose edges point from an input to what reads it. */
export interface Vertex<V> {
  /** How many of its inputs `waves` hasn't yielded yet. */
  waiting: number;
  readonly edges: readonly { readonly to: V }[];
}

/**
 * Yields the vertices in waves, each vertex after all of its inputs. This is Kahn's algorithm, so a
 * deep graph needs no deep stack. A vertex in a loop, or downstream of one, is never yielded and
 * keeps `waiting` above zero.
 */
export function* waves<V extends Vertex<V>>(vertices: readonly V[]): Generator<V[]> {
  let wave = vertices.filter(({ waiting }) => waiting === 0);
  while (wave.length > 0) {
    yield wave;
    const next: V[] = [];
    for (const { edges } of wave) {
      for (const { to } of edges) if (--to.waiting === 0) next.push(to);
    }
    wave = next;
  }
}

/**
 * Finds one loop among the vertices that `waves` left waiting. Each member is followed by its
 * input, and the first member is repeated at the end.
 */
export function findLoop<V extends Vertex<V>>(stuck: readonly V[]): V[] {
  const inputOf = new Map<V, V>();
  for (const vertex of stuck) for (const { to } of vertex.edges) inputOf.set(to, vertex);

  const walked = new Set<V>();
  let vertex = stuck[0];
  for (; !walked.has(vertex); vertex = inputOf.get(vertex)!) walked.add(vertex);
  const path = [...walked];
  return [...path.slice(path.indexOf(vertex)), vertex];
}
