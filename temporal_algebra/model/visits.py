"""The depth-first walk that finds the modules of a directed graph."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Generic

from temporal_algebra.model.graph import Node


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
