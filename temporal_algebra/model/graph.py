"""Walks over directed graphs, without recursion so that deep trees fit on the stack."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def reachable(roots: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> set[Node]:
    """The roots and all that can be reached from them."""
    seen = set(roots)
    stack = list(seen)
    while stack:
        for node in successors(stack.pop()):
            if node not in seen:
                seen.add(node)
                stack.append(node)
    return seen


def strong_components(
    roots: Iterable[Node], successors: Callable[[Node], Iterable[Node]]
) -> Iterator[list[Node]]:
    """The SCCs that the roots reach, each after those that it can reach.

    Tarjan, "Depth-first search and linear graph algorithms".
    """
    lowest: dict[Node, int] = {}
    finished: set[Node] = set()
    open_nodes: list[Node] = []
    for root in roots:
        if root in lowest:
            continue
        lowest[root] = 0
        open_nodes.append(root)
        path = [(root, 0, iter(successors(root)))]
        while path:
            node, position, remaining = path[-1]
            for child in remaining:
                if child not in lowest:
                    lowest[child] = len(open_nodes)
                    path.append((child, len(open_nodes), iter(successors(child))))
                    open_nodes.append(child)
                    break
                if child not in finished and lowest[child] < lowest[node]:
                    lowest[node] = lowest[child]
            else:
                path.pop()
                if lowest[node] == position:
                    scc = open_nodes[position:]
                    del open_nodes[position:]
                    finished.update(scc)
                    yield scc
                elif lowest[node] < lowest[path[-1][0]]:
                    lowest[path[-1][0]] = lowest[node]
