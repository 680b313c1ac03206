"""Temporal events as immutable sympy nodes, which print as typed text, the paper's signs or LaTeX.

The operators are those of Merle, Roussel, Lesage and Bobbio, "Probabilistic Algebraic Analysis of
Fault Trees With Priority Dynamic Gates and Repeated Events".

Equal expressions are one object (hash-consing), so comparing and hashing take constant time. The
constructors apply associativity, commutativity, idempotence and the laws of the two constants, and
nothing else: every other change to an expression is a step that a proof records.
"""

import sys
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from itertools import chain, islice, pairwise
from typing import Any, ClassVar, NamedTuple, NoReturn, TypeVar
from weakref import WeakValueDictionary

from sympy import Add, Atom, Basic, Expr, Le, Lt, Mul, S, Wild

from temporal_algebra.algebra.names import alphabetical, latex_name, written_name
from temporal_algebra.errors import BudgetExceeded, InputError

Value = TypeVar("Value")
Basics = bool | Iterable["Event | str"]
"""Which events are distinct basic events: all, none, or those listed."""
_NAMES_IN_ORDER_KEY = 16
_LONGEST_REPR = 10_000
# Shared parts are written out each time, so a small expression can have an enormous text.
_LARGEST_PRINTED = 5_000_000
_living: "WeakValueDictionary[tuple[type, object], Any]" = WeakValueDictionary()
_compared: ContextVar[object] = ContextVar("compared", default=None)
"""What Python's < or <= last gave, and on which line."""
_NO_NEGATION = (
    "the algebra has no negation; write a < b for a while not yet b, and Simultaneous(a, b) "
    "for a ~ b"
)


class _Signs(NamedTuple):
    text: str
    unicode: str
    latex: str


class _NoMeaning(TypeError, ValueError):
    """Also a `ValueError`, on which sympy gives up an attempt to rearrange an equation."""


def _refused(message: str) -> Callable[..., NoReturn]:
    def refuse(*_: object, **__: object) -> NoReturn:
        raise _NoMeaning(message)

    return refuse


def _at_callers_line(node: "TemporalEvent") -> tuple[object, ...]:
    """The node with the line of the program that has called one of its methods."""
    caller = sys._getframe(1).f_back
    return id(node), caller and (caller.f_code, caller.f_lineno)


class _Difference(Expr):  # type: ignore[misc]
    """a - b, which sympy's Eq and Ne hold against zero. It can be neither shown nor an operand."""

    is_number = is_comparable = False
    _sympystr = _latex = _pretty = _refused(_NO_NEGATION)

    def equals(self, other: object, failing_expression: bool = False) -> bool:
        left, right = self.args
        return other == 0 and isinstance(right, TemporalEvent) and bool(left.equals(right))


# An Expr, since sympy.factor hands nothing else to its own method. Its arithmetic is refused below.
class TemporalEvent(Expr):  # type: ignore[misc]
    """Something that occurs at one date in [0, ∞] and stays.

    `+` is OR, `*` is AND, `<` is before and `<=` is no later than.

    >>> a, b = Event("a"), Event("b")
    >>> (b * (a < b)).subs({a: b, b: a})
    a * (b < a)
    >>> (a + a * b).simplify(), (a <= b).equals(a < b), (a <= b).equals(a < b, basic=True)
    (a, False, True)
    """

    __slots__ = ("__weakref__", "order", "size")
    __eq__ = object.__eq__
    __ne__ = object.__ne__
    _op_priority = 20.0
    is_number = is_real = False
    is_Function = property(lambda self: bool(self.args))  # or count_ops would count no operator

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

    def __lt__(self, other: "TemporalEvent") -> "TemporalEvent":
        _compared.set(_at_callers_line(node := Before(self, other)))
        return node

    def __le__(self, other: "TemporalEvent") -> "TemporalEvent":
        _compared.set(_at_callers_line(node := InclusiveBefore(self, other)))
        return node

    def __bool__(self) -> bool:
        # Python reads a < b < c as "a < b and b < c", and sorts by the truth of a < b. Only the
        # line that asks tells these from "if event:", which programs may rely on.
        if _compared.get() == _at_callers_line(self):
            raise TypeError(
                "a < b is an event, neither true nor false; write (a < b) * (b < c) for a < b < c, "
                "and sort events with key=str"
            )
        return True

    __or__ = __ror__ = __radd__ = __add__
    __and__ = __rand__ = __rmul__ = __mul__
    __gt__ = _refused("there is no > between events; write Before(b, a) or b < a for a > b")
    __ge__ = _refused("there is no >= between events; write b <= a for a >= b")
    __neg__ = __invert__ = __xor__ = _refused(_NO_NEGATION)
    __pow__ = __rpow__ = __rtruediv__ = __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = (
        __abs__
    ) = diff = integrate = _eval_derivative = _refused(
        "an event is no number; write a + b for OR, a * b for AND, and formula(a) for a probability"
    )

    def __sub__(self, other: object) -> Any:
        return self if other is S.Zero else self.__rsub__(other)

    def __rsub__(self, other: object) -> Any:
        return _Difference(self, other) if isinstance(other, Basic) else -self

    def __truediv__(self, other: object) -> Any:
        # Piecewise normalises an Eq: it subtracts sympy's 0 from a side, and divides it by its 1.
        return self if other is S.One else self // other

    def rewrite(self, *rule: Any, **_: Any) -> "TemporalEvent":
        if any(isinstance(each, int | str) for each in rule):
            raise TypeError("write rewrite(expression, theorem) to apply a theorem")
        return self

    def simplify(self, basic: Basics = False, **_: Any) -> "TemporalEvent":
        """An equal expression that is as short as a bounded search finds."""
        return as_expression(_engines()[0].simplified(self, basic_names(basic, self)))

    def expand(self, basic: Basics = False, **hints: Any) -> "TemporalEvent":
        """The expression as a sum of products of events and pairs."""
        # sympy.expand always passes basic=True among its hints, in a sense of its own.
        names = () if basic is True and "multinomial" in hints else basic_names(basic, self)
        return as_expression(_engines()[0].expanded(self, names))

    def factor(self, **_: Any) -> "TemporalEvent":
        """The expression with the common factors taken out of each sum."""
        return as_expression(_engines()[0].factored(self))

    _eval_simplify, _eval_factor = simplify, factor

    def equals(self, other: "TemporalEvent", basic: Basics = False) -> bool:
        """Whether both have the same date, whatever the dates of their events."""
        other = as_expression(other)
        return bool(_engines()[0].are_equal(self, other, basic_names(basic, self, other)))

    def match(self, pattern: Basic, old: bool = False) -> "dict[Wild, TemporalEvent] | None":
        """What each `Wild` must stand for to make the pattern this expression, if anything does."""
        found = _engines()[1].matches(as_expression(pattern), self) if _is_pattern(pattern) else ()
        return next((match for match, _ in found), None)

    def replace(
        self,
        query: Any,
        value: Any,
        map: bool = False,
        simultaneous: bool = True,
        exact: bool | None = None,
    ) -> Any:
        """As in sympy. A pattern also replaces some operands of a longer sum or product."""
        if not _is_pattern(query):
            return super().replace(query, value, map, simultaneous, exact)
        pattern = as_expression(query)
        if isinstance(value, Basic) or not callable(value):
            value = as_expression(value)
        is_exact = len(pattern.atoms(Wildcard)) > 1 if exact is None else exact
        result = _engines()[1].replaced(self, pattern, value, is_exact)
        return result if map else result[0]

    def _has_matcher(self) -> Callable[[Basic], bool]:
        return lambda node: isinstance(node, TemporalEvent) and _is_part(self, node)

    @property
    def free_symbols(self) -> set["Event"]:
        return {node for node in subexpressions(self) if isinstance(node, Event)}

    def subs(self, *arguments: Any, **_: Any) -> "TemporalEvent":
        """Replace all at once: `old, new`, a mapping, or pairs. A string is an event's name.

        An old sum or product may be some of the operands of a longer one.
        """
        pairs = [arguments] if len(arguments) == 2 else dict(*arguments).items()
        return substitute_parts(self, {_named(old): _named(new) for old, new in pairs})

    def xreplace(self, rule: Mapping["TemporalEvent", "TemporalEvent"]) -> "TemporalEvent":
        return substitute(self, rule)

    def __reduce__(self) -> tuple[Any, ...]:
        # A flat listing, since pickle recurses once for each level of nesting.
        rows = {node: row for row, node in enumerate(subexpressions(self))}
        listing = [
            (
                type(node),
                [rows[arg] for arg in node.args],
                getattr(node, "wild", getattr(node, "name", None)),
            )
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


class Wildcard(Event):
    """One of sympy's `Wild` symbols, as an operand of a pattern."""

    __slots__ = ("wild",)
    wild: Wild

    def __new__(cls, wild: Wild) -> "Wildcard":
        node: Wildcard | None = _living.get((cls, wild))
        if node is None:
            node = Basic.__new__(cls)
            node.wild, node.name, node.size = wild, str(wild), 1
            node.order = Event(node.name).order
            node = _living.setdefault((cls, wild), node)
        return node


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


def PAND(*inputs: TemporalEvent, inclusive: bool = True) -> TemporalEvent:
    """The priority AND: all inputs occur, in this order. They may tie if it is `inclusive`.

    >>> PAND(Event("a"), Event("b"))
    b * (a <= b)
    """
    ahead = _priority(inputs, inclusive)
    return And(inputs[-1], *(ahead(*pair) for pair in pairwise(inputs)))


def POR(*inputs: TemporalEvent, inclusive: bool = True) -> TemporalEvent:
    """The priority OR: the first input occurs first. Others may tie with it if it is `inclusive`.

    >>> POR(Event("a"), Event("b"), Event("c"), inclusive=False)
    (a < b) * (a < c)
    """
    ahead = _priority(inputs, inclusive)
    return And(*(ahead(inputs[0], other) for other in inputs[1:]))


def _priority(inputs: tuple[TemporalEvent, ...], inclusive: bool) -> type[TemporalEvent]:
    if len(inputs) < 2:
        raise InputError("a priority gate needs two inputs or more")
    return InclusiveBefore if inclusive else Before


def as_expression(given: object) -> TemporalEvent:
    """The expression itself, or the pattern that sympy has built from `Wild` symbols alone."""
    if isinstance(given, TemporalEvent):
        return given
    if isinstance(given, Wild):
        return Wildcard(given)
    if isinstance(given, Basic) and given.has(_Difference):
        raise TypeError(_NO_NEGATION)
    for theirs, ours in ((Add, Or), (Mul, And), (Lt, Before), (Le, InclusiveBefore)):
        if isinstance(given, theirs) and given.has(Wild):
            return ours(*given.args)
    raise TypeError(
        f"an operand must be a temporal event, not {given!r}; write Event(name) or parse(text), "
        "NEVER or ALWAYS for a constant, and Or(*events) or And(*events) for many"
    )


def _is_pattern(given: object) -> bool:
    return isinstance(given, TemporalEvent) or (isinstance(given, Basic) and given.has(Wild))


def basic_names(basic: Basics, *roots: TemporalEvent) -> tuple[str, ...]:
    """The names of those events of the expressions that `basic` declares."""
    events = events_of(*roots)
    if isinstance(basic, str | TemporalEvent):
        basic = [basic]
    declared = set(events if basic is True else map(_named, basic or ()))
    return tuple(event.name for event in events if event in declared)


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


def substitute_parts(
    root: TemporalEvent, replacements: Mapping[TemporalEvent, TemporalEvent]
) -> TemporalEvent:
    """Like `substitute`, but a sum or a product may be some operands of a longer one."""
    longer = [part for part in replacements if isinstance(part, And | Or)]

    def rebuilt(node: TemporalEvent, args: list[TemporalEvent]) -> TemporalEvent:
        if node in replacements or not args:
            return replacements.get(node, node)
        inside = [part for part in longer if _is_part(part, node)]
        taken = {arg for part in inside for arg in part.args}
        rest = (new for old, new in zip(node.args, args, strict=True) if old not in taken)
        return type(node)(*rest, *(replacements[part] for part in inside))

    return fold(root, rebuilt)


def _is_part(part: TemporalEvent, node: TemporalEvent) -> bool:
    return type(part) is type(node) and type(node) in (And, Or) and {*part.args} <= {*node.args}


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
            return tuple(map(as_expression, args))
    return args


def _engines() -> tuple[Any, Any]:
    # A stated exception to the layers: sympy asks the node itself to simplify or to match.
    from temporal_algebra.proof import simplification
    from temporal_algebra.rewriting import wildcards

    return simplification, wildcards


def _named(given: "TemporalEvent | str") -> TemporalEvent:
    return Event(given) if isinstance(given, str) else as_expression(given)


def _from_listing(listing: list[tuple[type, list[int], str | None]]) -> TemporalEvent:
    """Unpickle an expression. Stored pickles name this function and its module."""
    nodes: list[TemporalEvent] = []
    for kind, rows, name in listing:
        nodes.append(kind(*(nodes[row] for row in rows)) if name is None else kind(name))
    return nodes[-1]


NEVER: TemporalEvent = Never()
ALWAYS: TemporalEvent = Always()
