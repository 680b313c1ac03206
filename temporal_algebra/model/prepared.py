"""The prepared tree: all that has been derived from one fault tree, so that it is derived once.

Forms, formulas, numbers and reports need the same wiring, modules, normalised tree and plan. Each
is built on first use, shared from then on, and freed with the tree. Nothing is stored in the tree
itself, so copies and pickles of it carry nothing along.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar, TypeVarTuple
from weakref import WeakKeyDictionary, WeakValueDictionary

if TYPE_CHECKING:
    from temporal_algebra.model.tree import FaultTree

Derived = TypeVar("Derived")
Arguments = TypeVarTuple("Arguments")

_BY_TREE: "WeakKeyDictionary[FaultTree, PreparedTree]" = WeakKeyDictionary()
_BY_COPY: "WeakValueDictionary[FaultTree, PreparedTree]" = WeakValueDictionary()


class PreparedTree:
    """A tree with the results derived from it so far. They are shared: never change one.

    A derivation that raises leaves nothing behind. Threads that ask at the same moment may each do
    the work, within their own budgets, and then all get the first result.
    """

    def __init__(self, tree: "FaultTree") -> None:
        # Results refer to their tree. If that were the caller's own, it could never be freed.
        self.tree = replace(
            tree, events=dict(tree.events), gates=dict(tree.gates), defaults=dict(tree.defaults)
        )
        self._results: dict[Hashable, Any] = {}

    def get(
        self, derive: Callable[["FaultTree", *Arguments], Derived], *arguments: *Arguments
    ) -> Derived:
        """The result of ``derive(tree, *arguments)``, which may depend on nothing else."""
        return self.under((derive, *arguments), lambda: derive(self.tree, *arguments))

    def under(self, key: Hashable, derive: Callable[[], Derived]) -> Derived:
        """The result of ``derive()``, where `key` holds all that it depends on but the tree."""
        if key not in self._results:
            self._results.setdefault(key, derive())
        result: Derived = self._results[key]
        return result

    def describes(self, tree: "FaultTree") -> bool:
        """False once someone has written into the tree's dictionaries."""
        own = self.tree
        return (own.events, own.gates, own.defaults) == (tree.events, tree.gates, tree.defaults)


def prepared(tree: "FaultTree") -> PreparedTree:
    """The one prepared form of a tree; ``prepared(tree).get(Wiring)`` is its wiring."""
    if known := _BY_COPY.get(tree):
        return known
    known = _BY_TREE.get(tree)
    if known is None or not known.describes(tree):
        fresh = PreparedTree(tree)
        _BY_COPY[fresh.tree] = fresh
        if known is None:
            # Of two threads that get here together, the second takes what the first has stored.
            return _BY_TREE.setdefault(tree, fresh)
        known = _BY_TREE[tree] = fresh
    return known
