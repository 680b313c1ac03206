"""Temporal events as immutable sympy nodes, which print as typed text, the paper's signs or LaTeX.

The operators are those of Merle, Roussel, Lesage and Bobbio, "Probabilistic Algebraic Analysis of
Fault Trees With Priority Dynamic Gates and Repeated Events".

Equal expressions are one object (hash-consing), so comparing and hashing take constant time. The
constructors apply associativity, commutativity, idempotence and the laws of the two constants, and
nothing else: every other change to an expression is a step that a proof records.
"""

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any, ClassVar, NamedTuple, TypeVar
from weakref import WeakValueDictionary

from sympy.core.basic import Atom, Basic

from temporal_algebra.algebra.names import alphabetical, latex_name, written_name
from temporal_algebra.errors import BudgetExceeded, InputError

Value = TypeVar("Value")
_NAMES_IN_ORDER_KEY = 16
_LONGEST_REPR = 10_000
# Shared parts are written out each time, so a small expression can have an enormous text.
_LARGEST_PRINTED = 5_000_000
_living: "WeakValueDictionary[tuple[type, object], Any]" = WeakValueDictionary()


class _Signs(NamedTuple):
    text: str
    unicode: str
    latex: str


class TemporalEvent(Basic):  # type: ignore[misc]
    """Something that occurs at one date in [0, ∞] and stays. `+` is OR and `*` is AND.

    >>> a, b = Event("a"), Event("b")
    >>> (b * Before(a, b)).subs({a: b, b: a})
    a * (b < a)
    """

    __slots__ = ("__weakref__", "order", "size")
    __eq__ = object.__eq__
    __ne__ = object.__ne__

    rank: ClassVar[int]
    signs: ClassVar[_Signs]
    args: tuple["TemporalEvent", ...]
    size: int
    """The number of events and operators when written out."""
    order: tuple[int, tuple[Any, ...], int, int]
    """Sorts operands: short before long, then by their first names."""

    def __hash__(self) -> int:
        return self.order[3]

    def __add__(self, other: "TemporalEvent") -> "TemporalEvent":
        return Or(self, other)

    def __mul__(self, other: "TemporalEvent") -> "TemporalEvent":
        return And(self, other)

    __or__ = __add__
    __and__ = __mul__

    @property
    def free_symbols(self) -> set["Event"]:
        return {node for node in subexpressions(self) if isinstance(node, Event)}

    def subs(self, *arguments: Any, **_: Any) -> "TemporalEvent":
        """Replace all at once: `old, new`, a mapping, or pairs. A string is an event's name."""
        pairs = [arguments] if len(arguments) == 2 else dict(*arguments).items()
        return substitute(self, {_named(old): _named(new) for old, new in pairs})

    def xreplace(self, rule: Mapping["TemporalEvent", "TemporalEvent"]) -> "TemporalEvent":
        return substitute(self, rule)

    def __reduce__(self) -> tuple[Any, ...]:
        # A flat listing, since pickle recurses once for each level of nesting.
        rows = {node: row for row, node in enumerate(subexpressions(self))}
        listing = [
            (type(node), [rows[arg] for arg in node.args], getattr(node, "name", None))
            for node in rows
        ]
        return _from_listing, (listing,)

    def _sympystr(self, _: object = None) -> str:
        return to_text(self)

    __str__ = _sympystr

    def __repr__(self) -> str:
        if self.size > _LONGEST_REPR:
            return f"<{type(self).__name__}, too long to show>"
        return str(self)

    def _pretty(self, printer: Any) -> Any:
        from sympy.printing.pretty.stringpict import prettyForm

        return prettyForm(to_unicode(self) if printer._use_unicode else str(self))

    def _latex(self, _: object = None) -> str:
        return to_latex(self)

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self._latex()}$"


class Event(TemporalEvent, Atom):  # type: ignore[misc]
    """An event known by its name, which may be any text.

    >>> Event("Pump 1") + Event("lambda")
    lambda + "Pump 1"
    """

    __slots__ = ("name",)
    rank = 1
    name: str

    def __new__(cls, name: str) -> "Event":
        if not isinstance(name, str) or not name:
            raise InputError(f"an event's name is a text that is not empty, not {name!r}")
        node: Event | None = _living.get((cls, name))
        if node is None:
            node = Basic.__new__(cls)
            node.name, node.size = name, 1
            digest = zlib.crc32(name.encode(errors="surrogatepass"))
            node.order = (1, (alphabetical(name),), cls.rank, digest)
            node = _living.setdefault((cls, name), node)
        return node

    def _hashable_content(self) -> tuple[str]:
        return (self.name,)

    def _sympyrepr(self, _: object) -> str:
        return f"Event({self.name!r})"


class Never(TemporalEvent):
    """⊥, the event of date ∞.

    >>> Event("A") + NEVER
    A
    """

    __slots__ = ()
    rank = -1
    signs = _Signs("never", "⊥", r"\bot")

    def __new__(cls) -> TemporalEvent:
        return _shared(cls, ())


class Always(TemporalEvent):
    """⊤, the event of date 0.

    >>> Event("A") * ALWAYS
    A
    """

    __slots__ = ()
    rank = 0
    signs = _Signs("always", "⊤", r"\top")

    def __new__(cls) -> TemporalEvent:
        return _shared(cls, ())


class Or(TemporalEvent):
    """The earliest of its operands.

    >>> Or(Event("b"), Event("a"), Event("b"), NEVER)
    a + b
    """

    __slots__ = ()
    rank = 6
    signs = _Signs(" + ", " + ", " + ")

    def __new__(cls, *operands: TemporalEvent) -> TemporalEvent:
        return _lattice(cls, operands)


class And(TemporalEvent):
    """The latest of its operands.

    >>> And(Event("a"), NEVER)
    never
    """

    __slots__ = ()
    rank = 5
    signs = _Signs(" * ", "·", r" \cdot ")

    def __new__(cls, *operands: TemporalEvent) -> TemporalEvent:
        return _lattice(cls, operands)


class Before(TemporalEvent):
    """The left operand if it is strictly the earlier, else never.

    >>> Before(Event("a"), Event("b"))
    a < b
    """

    __slots__ = ()
    rank = 2
    signs = _Signs(" < ", " ◁ ", r" \lhd ")

    def __new__(cls, left: TemporalEvent, right: TemporalEvent) -> TemporalEvent:
        return _shared(cls, _checked((left, right)))


class InclusiveBefore(TemporalEvent):
    """The left operand if it is not the later, else never.

    >>> InclusiveBefore(Event("a"), Event("b"))
    a <= b
    """

    __slots__ = ()
    rank = 3
    signs = _Signs(" <= ", " ⊴ ", r" \unlhd ")

    def __new__(cls, left: TemporalEvent, right: TemporalEvent) -> TemporalEvent:
        return _shared(cls, _checked((left, right)))


class Simultaneous(TemporalEvent):
    """Either operand if both have the same date, else never.

    >>> Simultaneous(Event("b"), Event("a"))
    a ~ b
    """

    __slots__ = ()
    rank = 4
    signs = _Signs(" ~ ", " △ ", r" \bigtriangleup ")

    def __new__(cls, left: TemporalEvent, right: TemporalEvent) -> TemporalEvent:
        return _shared(cls, in_order(_checked((left, right))))


def in_order(nodes: Iterable[TemporalEvent]) -> tuple[TemporalEvent, ...]:
    """The nodes in the order in which a sum or a product holds them."""
    return tuple(sorted(nodes, key=lambda node: node.order))


def operands(node: TemporalEvent, kind: type[TemporalEvent]) -> tuple[TemporalEvent, ...]:
    """The terms (`kind` is Or) or the factors (And) of any node; a neutral constant has none."""
    if isinstance(node, kind):
        return node.args
    return () if node is (NEVER if kind is Or else ALWAYS) else (node,)


def subexpressions(*roots: TemporalEvent) -> Iterator[TemporalEvent]:
    """Each distinct node once, after its operands."""
    seen = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))


def events_of(*roots: TemporalEvent) -> list[Event]:
    """The named events in the expressions, in alphabetical order."""
    found = (node for node in subexpressions(*roots) if isinstance(node, Event))
    return sorted(found, key=lambda event: event.order)


def fold(root: TemporalEvent, combine: Callable[[TemporalEvent, list[Value]], Value]) -> Value:
    """Compute `combine(node, values of its operands)` from the leaves up, once for each node."""
    values: dict[TemporalEvent, Value] = {}
    for node in subexpressions(root):
        values[node] = combine(node, [values[arg] for arg in node.args])
    return values[root]


def substitute(
    root: TemporalEvent, replacements: Mapping[TemporalEvent, TemporalEvent]
) -> TemporalEvent:
    """The expression with all the replacements made at once."""

    def rebuilt(node: TemporalEvent, args: list[TemporalEvent]) -> TemporalEvent:
        if node in replacements:
            return replacements[node]
        return node if tuple(args) == node.args else type(node)(*args)

    return fold(root, rebuilt)


def to_text(expression: TemporalEvent) -> str:
    """The expression as it is typed.

    >>> to_text(Event("B") * InclusiveBefore(Event("A"), Event("B")))
    'B * (A <= B)'
    """
    return _written(expression, "text", written_name)


def to_unicode(expression: TemporalEvent) -> str:
    """The expression in the paper's signs.

    >>> to_unicode(Event("B") * InclusiveBefore(Event("A"), Event("B")))
    'B·(A ⊴ B)'
    """
    return _written(expression, "unicode", written_name)


def to_latex(expression: TemporalEvent) -> str:
    r"""The expression for LaTeX's math mode; it needs amsmath and amssymb.

    >>> print(to_latex(Event("B") * InclusiveBefore(Event("A"), Event("B"))))
    B \cdot (A \unlhd B)
    """
    return _written(expression, "latex", latex_name)


def _written(root: TemporalEvent, notation: str, name: Callable[[str], str]) -> str:
    if root.size > _LARGEST_PRINTED:
        raise BudgetExceeded(f"the expression has over {_LARGEST_PRINTED:,} signs when written out")
    pieces = []
    stack: list[TemporalEvent | str] = [root]
    while stack:
        item = stack.pop()
        if isinstance(item, str):
            pieces.append(item)
        elif isinstance(item, Event):
            pieces.append(name(item.name))
        elif not item.args:
            pieces.append(getattr(item.signs, notation))
        else:
            for arg in reversed(item.args):
                is_bare = not arg.args or (isinstance(item, Or) and isinstance(arg, And))
                stack.extend([arg] if is_bare else [")", arg, "("])
                stack.append(getattr(item.signs, notation))
            stack.pop()
    return "".join(pieces)


def _shared(kind: type[TemporalEvent], args: tuple[TemporalEvent, ...]) -> TemporalEvent:
    """The one node of this kind with these operands, made if it does not exist."""
    node: TemporalEvent | None = _living.get((kind, args))
    if node is None:
        node = Basic.__new__(kind, *args)
        node.size = 1 + sum(arg.size for arg in args)
        names = islice(chain.from_iterable(arg.order[1] for arg in args), _NAMES_IN_ORDER_KEY)
        node.order = (node.size, tuple(names), kind.rank, hash((kind.rank, args)))
        node = _living.setdefault((kind, args), node)
    return node


def _lattice(kind: type[TemporalEvent], given: tuple[TemporalEvent, ...]) -> TemporalEvent:
    neutral, absorbing = (NEVER, ALWAYS) if kind is Or else (ALWAYS, NEVER)
    distinct = {part for node in _checked(given) for part in operands(node, kind)}
    if absorbing in distinct:
        return absorbing
    if len(distinct) < 2:
        return distinct.pop() if distinct else neutral
    return _shared(kind, in_order(distinct))


def _checked(args: tuple[TemporalEvent, ...]) -> tuple[TemporalEvent, ...]:
    for arg in args:
        if not isinstance(arg, TemporalEvent):
            raise TypeError(f"an operand must be a temporal event, not {arg!r}")
    return args


def _named(given: "TemporalEvent | str") -> TemporalEvent:
    return Event(given) if isinstance(given, str) else _checked((given,))[0]


def _from_listing(listing: list[tuple[type, list[int], str | None]]) -> TemporalEvent:
    """Unpickle an expression. Stored pickles name this function and its module."""
    nodes: list[TemporalEvent] = []
    for kind, rows, name in listing:
        nodes.append(kind(*(nodes[row] for row in rows)) if name is None else kind(name))
    return nodes[-1]


NEVER: TemporalEvent = Never()
ALWAYS: TemporalEvent = Always()
