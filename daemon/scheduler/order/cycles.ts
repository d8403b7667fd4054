/**
 * The groups of two or more nodes that can all reach each other (Kosaraju's algorithm). It keeps its
 * own stacks, since a chain of dependencies may be longer than the call stack is deep.
 */
export function findCycles<T>(edges: Map<T, T[]>): T[][] {
  const incoming = new Map<T, T[]>([...edges.keys()].map((node) => [node, []]));
  for (const [node, targets] of edges) {
    for (const target of targets) incoming.get(target)?.push(node);
  }

  const groups: T[][] = [];
  const placed = new Set<T>();
  for (const root of finishingOrder(edges).reverse()) {
    if (placed.has(root)) continue;
    placed.add(root);
    const group = [root];
    for (const node of group) {
      for (const source of incoming.get(node) ?? []) {
        if (!placed.has(source)) group.push(source);
        placed.add(source);
      }
    }
    if (group.length > 1) groups.push(group);
  }
  return groups;
}

function finishingOrder<T>(edges: Map<T, T[]>): T[] {
  const order: T[] = [];
  const seen = new Set<T>();
  for (const root of edges.keys()) {
    if (seen.has(root)) continue;
    seen.add(root);
    const stack = [{ node: root, next: 0 }];
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const target = edges.get(top.node)?.[top.next++];
      if (target === undefined) {
        order.push(top.node);
        stack.pop();
      } else if (!seen.has(target)) {
        seen.add(target);
        stack.push({ node: target, next: 0 });
      }
    }
  }
  return order;
}
