"""What brings the system down: the part with which `analyze` and `report` lead."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, product
from typing import NamedTuple

from temporal_algebra.algebra.names import written_name
from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.forms.terms import Term, count_text
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.tree import DependencyRule, FaultTree, Kind
from temporal_algebra.studies.ranking import WORK_FOR_A_FORM, RankedTerm, Ranker, Ranking
from temporal_algebra.typesetting.blocks import Block, Cell, Heading, Paragraph, Share, Table
from temporal_algebra.typesetting.text import figure

_MOST_SINGLE_POINTS, _SINGLE_POINTS_SHOWN = 2000, 3
_MOST_EVENTS_IN_A_PLAIN_TERM = 3
_MOST_TERMS_IN_A_UNION = 40
_NAMES_SHOWN = 3
_TOP_ROWS_BY_GATE = 5
_DIGITS = 4


class Extent(NamedTuple):
    """How much a medium has room for."""

    ways: int
    """Rows of leading terms over basic events."""
    ways_of_a_gate: int
    gates: int
    """How many gates are opened."""
    least_share: float
    """A gate that carries less of the top's failures stays closed."""
    factors: int
    """A longer term is abridged."""
    work: int
    """Ticks of the meter for the minimal form of each module."""


PAGE, REPORT = Extent(5, 2, 3, 0.01, 12, WORK_FOR_A_FORM), Extent(12, 6, 40, 0, 60, 30_000)


class GateRow(NamedTuple):
    """One leading term of a gate, which lies `level` opened gates below the top."""

    level: int
    gate: str
    way: RankedTerm
    whole: float | None
    """The gate's own probability."""


@dataclass(frozen=True, kw_only=True)
class Causes:
    """The leading ways to fail, with like terms in one row. Without a time, the shortest lead."""

    time: float | None
    unreliability: float | None
    single_points: Ranking
    by_gate: Sequence[GateRow]
    """An outline, in which a gate's rows follow the row that names it; empty if it adds nothing."""
    ways: Ranking
    covered: tuple[float, float] | None
    """Bounds on the probability that one of `ways` occurs."""
    like: Mapping[str, Sequence[str]]
    """For each event and gate, all that a symmetry seems to exchange with it, itself included."""
    extent: Extent


def causes(
    tree: FaultTree,
    time: float | None,
    unreliability: float | None,
    extent: Extent,
    rule: DependencyRule,
    meter: Meter,
) -> Causes:
    """Rank the terms of a tree without repair. With no `unreliability` they get no numbers."""
    when = None if unreliability is None else time or 0
    ranker = Ranker(tree.with_defaults(), when, rule, meter, extent.work)
    ways = ranker.leading(extent.ways, grouped=True)
    if ways.cut_short and not ways.terms:
        raise BudgetExceeded(ways.cut_short)
    is_plain = ways.complete and all(
        len(needed(way.term)) <= _MOST_EVENTS_IN_A_PLAIN_TERM and not way.alike
        for way in ways.terms
    )
    by_colour = defaultdict(list)
    for number, name in ranker.alphabet.names.items():
        by_colour[ranker.colours[number]].append(name)
    outline = [] if is_plain else _outline(ranker, tree.top, unreliability, extent)
    shorter = _without_enforced_orders(tree)
    return Causes(
        like={name: names for names in by_colour.values() for name in names},
        time=time,
        unreliability=unreliability,
        single_points=ranker.single_points(_MOST_SINGLE_POINTS),
        by_gate=[row._replace(way=shorter(row.way)) for row in outline],
        ways=replace(ways, terms=tuple(map(shorter, ways.terms))),
        covered=_covered(ranker, ways, unreliability)
        if unreliability and not ways.complete
        else None,
        extent=extent,
    )


def _without_enforced_orders(tree: FaultTree) -> Callable[[RankedTerm], RankedTerm]:
    """Writes a ◁ b as a where a MUTEX lets a fail only while b works, so that b is no cause."""

    def sufficient(name: str) -> Sequence[str]:
        gate = tree.gates.get(name)
        return gate.inputs if gate and gate.kind is Kind.OR else ()

    sides = defaultdict(list)
    for gate in tree.gates.values():
        for side in gate.inputs if gate.kind is Kind.MUTEX else ():
            for name in reachable([side], sufficient):
                sides[name].append((gate.name, side))

    def is_enforced(first: str, second: str) -> bool:
        pairs = product(sides.get(first, ()), sides.get(second, ()))
        return any(one != other and one[0] == other[0] for one, other in pairs)

    def shorter(way: RankedTerm) -> RankedTerm:
        before = tuple(pair for pair in way.term.before if not is_enforced(*pair))
        freed = dict.fromkeys(a for a, _ in way.term.before if all(a != b for b, _ in before))
        return replace(way, term=Term((*way.term.failed, *freed), before))

    return shorter


def _covered(ranker: Ranker, ways: Ranking, whole: float) -> tuple[float, float]:
    count = sum(1 + way.alike for way in ways.terms)
    has_like = count > len(ways.terms)
    each = ranker.leading(min(count, _MOST_TERMS_IN_A_UNION)) if has_like else ways
    low, high = ranker.covered(each)
    return low, high if count <= _MOST_TERMS_IN_A_UNION else whole


def _outline(ranker: Ranker, top: str, whole: float | None, extent: Extent) -> list[GateRow]:
    """Open the top, and then again and again the gate that carries most of the top's failures."""
    rows: list[GateRow] = []
    waiting: list[tuple[float, str, GateRow | None]] = [(1.0, top, None)]
    opened: set[str] = set()
    while waiting and len(opened) <= extent.gates:
        weight, gate, above = waiting.pop(max(range(len(waiting)), key=lambda i: waiting[i][0]))
        if gate in opened or weight < extent.least_share:
            continue
        opened.add(gate)
        own = whole if above is None or whole is None else ranker.probability(gate)
        most = _TOP_ROWS_BY_GATE if above is None else extent.ways_of_a_gate
        ways = ranker.leading(most, gate, over_gates=True, grouped=True).terms
        new = [GateRow(above.level + 1 if above else 0, gate, way, own) for way in ways]
        place = rows.index(above) + 1 if above else 0
        while place < len(rows) and above and rows[place].level > above.level:
            place += 1
        rows[place:place] = new
        for row in new:
            share = weight * (1 if own is None else _share(row.way.probability, own) or 0)
            inner = [name for name in needed(row.way.term) if name in ranker.modules]
            # Halving favours the gates near the top, and the first of those that fail together.
            waiting += [(share * 0.5**place, name, row) for place, name in enumerate(inner, 1)]
    # A gate that is one event under another name explains nothing.
    ways_of = Counter(row.gate for row in rows)
    is_alias = {row.gate for row in rows if ways_of[row.gate] == len(row.way.events) == 1}
    named = {name for row in rows for name in ranker.modules.intersection(row.way.events)}
    return rows if named - is_alias else []


def needed(term: Term) -> list[str]:
    """The names that must fail, each after those that must fail before it."""
    left = dict.fromkeys([*(first for first, _ in term.before), *term.failed])
    ordered: list[str] = []
    while left:
        later = {second for first, second in term.before if first in left}
        ordered += (ready := [name for name in left if name not in later] or list(left))
        left = {name: None for name in left if name in later and name not in ready}
    return ordered


def way_text(way: RankedTerm, most: int | None = None) -> str:
    """The term with its chains of order written once, in at most `most` factors."""
    term = way.term
    must_fail = set(needed(term))
    chains: list[list[str]] = []
    for first, second in term.before:
        if second not in must_fail:
            continue
        if chain := next((chain for chain in chains if chain[-1] == first), None):
            chain.append(second)
        else:
            chains.append([first, second])
    orders = [" → ".join(map(written_name, chain)) for chain in chains]
    working = defaultdict(list)
    for first, second in term.before:
        if second not in must_fail:
            working[written_name(first)].append(written_name(second))
    orders += [f"{a} ◁ ({' + '.join(b)})" if b[1:] else f"{a} ◁ {b[0]}" for a, b in working.items()]
    placed = {name for pair in term.before for name in pair}
    factors = [written_name(name) for name in term.failed if name not in placed]
    factors += [f"({text})" for text in orders] if len(factors) + len(orders) > 1 else orders
    if most is not None and len(factors) > most:
        factors[most - 1 :] = [f"... {len(factors) - most + 1:,} more"]
    return " · ".join(factors) or "(no failure needed)"


def _like_names(way: RankedTerm, found: Causes) -> list[str]:
    """For a term of one failure, its name and, if they are known, those in its like terms."""
    own, *others = needed(way.term) or [""]
    names = found.like.get(own, ())
    is_known = not others and len(names) == 1 + way.alike
    return [own, *(name for name in names if is_known and name != own)]


def _row_text(way: RankedTerm, found: Causes) -> str:
    text = way_text(way, found.extent.factors)
    if not way.alike:
        return text
    others = list(map(written_name, _like_names(way, found)[1:]))
    named = f" ({', '.join(others)})" if 0 < len(others) <= _NAMES_SHOWN else ""
    return f"{text}, and {'at least ' * way.more_alike}{count_text(way.alike)} like it{named}"


def _share(part: float | None, whole: float | None) -> Share | None:
    return Share(min(part / whole, 1)) if part is not None and whole else None


def causes_blocks(found: Causes) -> Iterator[Block]:
    """The single points of failure, the leading ways by gate, and those over basic events."""
    if not found.ways.terms:
        yield from (Heading("Ways to fail"), "The top event cannot occur.")
        return
    has_numbers = found.unreliability is not None
    yield from (Heading("Single points of failure"), _single_points(found))
    if found.by_gate:
        yield Heading("By gate", "below a gate stand the ways in which it fails")
        yield _table("ways-by-gate", found.by_gate, found)
    when = "" if found.time is None else f"by t = {figure(found.time)}, "
    remark = f"{when}whatever else fails, so shares overlap"
    yield Heading("Leading ways to fail", remark if has_numbers else "the fewest failures first")
    yield _table("ways", [GateRow(0, "", w, found.unreliability) for w in found.ways.terms], found)
    if notes := " ".join(_notes(found)):
        yield Paragraph(notes)


def _single_points(found: Causes) -> str:
    """Those of one share stand together, be they alike or not."""
    points, texts, counts = found.single_points, [], []
    ways = (way for way in points.terms if needed(way.term))
    for share, tied in groupby(
        ways, lambda w: str(_share(w.probability, found.unreliability) or "")
    ):
        group = list(tied)
        counts.append(count := sum(1 + way.alike for way in group))
        names = list(dict.fromkeys(name for way in group for name in _like_names(way, found)))
        shown = list(map(written_name, names[: _NAMES_SHOWN if share else 12]))
        more = f" and {count - len(shown):,} more" if count > len(shown) else ""
        texts.append(", ".join(shown) + more + (share and f" ({share}{' each' * (count > 1)})"))
    if len(texts) > _SINGLE_POINTS_SHOWN or (texts and not points.complete):
        texts[_SINGLE_POINTS_SHOWN:] = [
            f"{'' if points.complete else 'over '}{sum(counts):,} in all"
        ]
    return "; ".join(texts) or ("None." if points.complete else "None found within the budget.")


def _table(key: str, rows: Sequence[GateRow], found: Causes) -> Table:
    """Without the columns that would be empty."""
    cells: dict[str, list[Cell]] = {
        "failures": [_row_text(row.way, found) for row in rows],
        "share": [_share(row.way.probability, row.whole) for row in rows],
        "of": [row.gate or None for row in rows],
        "probability": [row.way.probability for row in rows],
    }
    used = {label: column for label, column in cells.items() if any(c is not None for c in column)}
    levels = [row.level for row in rows] if "of" in used else []
    body = list(zip(*used.values(), strict=True))
    return Table(key, list(used), body, digits=_DIGITS, levels=levels)


def _notes(found: Causes) -> Iterator[str]:
    ways = found.ways
    if found.covered and found.unreliability:
        low, high = (str(_share(bound, found.unreliability)) for bound in found.covered)
        part = low if low == high else f"at least {low.lstrip('>')}"
        total = sum((way.probability or 0) * (1 + way.alike) for way in ways.terms)
        if low == high or found.covered[0] > min(total, found.unreliability) / 2:
            yield f"Together these account for {part} of the unreliability."
        elif total < found.unreliability:
            most = _share(total, found.unreliability)
            yield f"Together these account for at most {most} of the unreliability."
        else:
            yield "There are more. These shares add up to over 100%, but the terms overlap."
    elif not ways.complete:
        yield "There are more."
    if found.unreliability is not None and any(way.alike for way in ways.terms):
        yield "Like terms have these figures each."
    if not ways.is_minimal:
        yield "These terms are not minimised, so one may ask for more than it needs."
    if ways.cut_short:
        yield f"A more probable one may be missing: {ways.cut_short}."
    shown = "".join(way_text(way) for way in (*ways.terms, *(row.way for row in found.by_gate)))
    signs = {"→": "a → b is a and then b", "◁": "a ◁ b is a while b works"}
    if meanings := [meaning for sign, meaning in signs.items() if sign in shown]:
        yield f"Here {', and '.join(meanings)}."
