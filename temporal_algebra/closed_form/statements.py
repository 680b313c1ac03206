"""Statements such as "A and B work, given that Bus works", which explain a formula's names."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import comb

from temporal_algebra.algebra.names import written_name
from temporal_algebra.closed_form.bindings import Label
from temporal_algebra.closed_form.symbols import index_key

_MOST_NAMED = 24


@dataclass(frozen=True)
class Statement:
    """That every one of some elements, or at least one, has failed or works.

    >>> both = Statement(("A", "B"), failed=True)
    >>> print(both, "/", both.negated())
    A and B have failed / A or B works
    """

    names: tuple[str, ...]
    failed: bool
    every: bool = True
    given: tuple["Statement", ...] = ()
    own: frozenset[str] = frozenset()
    """The names that are meant without what a dependency does to them."""
    words: str = ""
    """Without names, the statement in words; it is denied unless `failed`."""
    denial: str = ""

    def negated(self) -> "Statement":
        return replace(self, failed=not self.failed, every=not self.every or not self.names[1:])

    @property
    def subject(self) -> str:
        shown = [
            written_name(n) + " itself" * (n in self.own)
            for n in sorted(self.names[:_MOST_NAMED], key=index_key)
        ]
        if more := len(self.names) - len(shown):
            shown.append(f"{more:,} more")
        return f" {'and' if self.every else 'or'} ".join(
            filter(None, (", ".join(shown[:-1]), *shown[-1:]))
        )

    @property
    def conditions(self) -> str:
        return f", given that {all_hold(self.given)}" if self.given else ""

    def __str__(self) -> str:
        if not self.names:
            denial = self.denial or f"not ({self.words})"
            return (self.words if self.failed else denial) + self.conditions
        verbs = (
            ("work", "have failed") if self.every and self.names[1:] else ("works", "has failed")
        )
        return f"{self.subject} {verbs[self.failed]}{self.conditions}"


def all_hold(statements: Iterable[Statement]) -> Statement:
    """The conjunction, with those statements joined that differ only in their names."""
    alike: dict[object, list[Statement]] = {}
    for each in dict.fromkeys(statements):
        key = (each.failed, each.given) if each.every and each.names else each
        alike.setdefault(key, []).append(each)
    joined = [
        replace(
            group[0],
            names=tuple(dict.fromkeys(name for each in group for name in each.names)),
            own=frozenset().union(*(each.own for each in group)),
        )
        for group in alike.values()
    ]
    if len(joined) == 1:
        return joined[0]
    texts = (f"({each})" if each.given or not each.every else str(each) for each in joined)
    return Statement((), True, words=" and ".join(texts))


def count_of(how_many: str, statements: Sequence[Statement]) -> Statement:
    """That so many of the statements hold, such as "exactly 2"."""
    first, *others = few = statements[: _MOST_NAMED + 1]
    if all(len(each.names) == 1 and each.failed == first.failed for each in few) and all(
        each.given == first.given for each in others
    ):
        names = tuple(name for each in statements for name in each.names)
        which = str(replace(all_hold(few), names=names))
        if how_many == "exactly 1" and which.endswith(" have failed"):
            which = which.removesuffix("have failed") + "has failed"
    else:
        more = f"; and {len(statements) - len(few):,} more" if statements[len(few) :] else ""
        which = f"these hold: {'; '.join(map(str, few))}{more}"
    return Statement((), True, words=f"{how_many} of {which}")


def which_hold(statements: Sequence[Statement], cases: Sequence[tuple[bool, ...]]) -> Statement:
    """That one of some distinct cases occurs; each says of every statement whether it holds."""
    counts = sorted({sum(case) for case in cases})
    if cases[1:] and len(cases) == sum(comb(len(statements), count) for count in counts):
        return count_of(f"exactly {' or '.join(map(str, counts))}", statements)
    each = [
        all_hold(s if holds else s.negated() for s, holds in zip(statements, case, strict=True))
        for case in cases
    ]
    return Statement((), True, words=", or ".join(map(str, each))) if each[1:] else each[0]


def label_of(statement: Statement) -> Label:
    """The label of a statement's probability: F for failure, R for survival, and otherwise P."""
    meaning = f"the probability that {statement}".replace("{", "{{").replace("}", "}}")
    letter = "RF"[statement.failed] if statement.names else "P"
    if len(statement.names) != 1:
        return Label(letter, meaning)
    return Label(letter, meaning, [*statement.names], condition=statement.conditions)
