"""The strongly connected components of a graph, by Tarjan's algorithm with a stack in place of recursion."""

from __future__ import annotations

from collections.abc import Container, Iterator

Adjacency = dict[int, list[int]]


def components(start: int, graph: Adjacency, done: Container[int]) -> Iterator[list[int]]:
    """The components that `start` leads to, each after those that it leads to itself.

    The caller must add a component's nodes to `done` before it asks for the next.
    """
    open_nodes, low = [start], {start: 0}
    path = [(start, 0, iter(graph[start]))]
    while path:
        node, number, rest = path[-1]
        for after in rest:
            if after in graph and after not in done:
                if after not in low:
                    low[after] = len(open_nodes)
                    path.append((after, len(open_nodes), iter(graph[after])))
                    open_nodes.append(after)
                    break
                low[node] = min(low[node], low[after])
        else:
            path.pop()
            if low[node] == number:
                yield open_nodes[number:]
                del open_nodes[number:]
            else:
                low[path[-1][0]] = min(low[path[-1][0]], low[node])
