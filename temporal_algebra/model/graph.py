"""Walks over directed graphs, without recursion so that deep trees fit on the stack."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Generic, TypeVar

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


class Visits(Generic[Node]):
    """The dates of a depth-first walk from `root`, counted in edges followed.

    A node heads a module if all below it is met only between its `entered` and `left` dates
    (Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees").
    """

    def __init__(self, root: Node, successors: Callable[[Node], Iterable[Node]]) -> None:
        self.entered = {root: 0}
        self.last_met = {root: 0}
        self.left: dict[Node, int] = {}
        """In the order of leaving: without cycles, each node stands after its successors."""
        self.meetings: defaultdict[Node, list[tuple[int, int]]] = defaultdict(list)
        """Without cycles: for each node, positions of pairs of successors that reach one node."""
        date = 0
        path: list[tuple[Node, Iterator[Node], list[int]]] = [(root, iter(successors(root)), [])]
        path_dates = [date]
        while path:
            node, remaining, successor_dates = path[-1]
            for below in remaining:
                date += 1
                successor_dates.append(date)
                self.last_met[below] = date
                if (first := self.entered.get(below)) is None:
                    self.entered[below] = date
                    path.append((below, iter(successors(below)), []))
                    path_dates.append(date)
                    break
                ancestor, _, dates = path[bisect_right(path_dates, first) - 1]
                self.meetings[ancestor].append((bisect_right(dates, first) - 1, len(dates) - 1))
            else:
                self.left[node] = date
                path.pop()
                path_dates.pop()
