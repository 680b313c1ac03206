"""Whether an identity or an inclusion is true, and why."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from os import PathLike, fspath
from typing import Any

from temporal_algebra.algebra.nodes import TemporalEvent, events_of
from temporal_algebra.api.proof_blocks import derivation_blocks, scope, statements, timing_blocks
from temporal_algebra.api.theorems import LemmaFiles, lemma_paths, stated_in
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import BudgetExceeded, InputError, warn
from temporal_algebra.formats.text_files import normalized, write_whole
from temporal_algebra.proof.checker import admit
from temporal_algebra.proof.decision import Counterexample, counterexample, in_words
from temporal_algebra.proof.prover import derive
from temporal_algebra.rewriting.catalogue import Claim, catalogue, named, parse_claim
from temporal_algebra.rewriting.derivation import Derivation
from temporal_algebra.rewriting.replay import Theorem
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import GAP, Block, Paragraph

_LONGEST_STEP_SHOWN = 2000


@dataclass(frozen=True, repr=False)
class Verdict:
    """What `prove` finds: a counterexample (None is never), or a derivation and its theorems.

    A true claim lacks its derivation only if none was asked for, or the budget ended first.

    >>> prove("a <= b = a < b").counterexample
    {'a': 1, 'b': 1}
    """

    claim: Claim
    counterexample: Counterexample | None = None
    derivation: Derivation | None = None
    theorems: tuple[Theorem, ...] = ()
    _inputs: tuple[str, ...] = field(default=(), compare=False)

    @property
    def holds(self) -> bool:
        return self.counterexample is None

    def __bool__(self) -> bool:
        return self.holds

    def to_dict(self) -> dict[str, Any]:
        return {
            "claim": str(self.claim),
            "basic": list(self.claim.basic),
            "holds": self.holds,
            "counterexample": self.counterexample,
            "derivation": self.derivation and self.derivation.to_dict(),
        }

    def save(self, path: str | PathLike[str]) -> None:
        """Write a proof file that holds the lemmas it cites, or for a .tex file a document."""
        if not self.holds:
            raise InputError("a false claim has no proof to write")
        if self.derivation is None:
            raise BudgetExceeded("the claim is true, but there is no derivation to write")
        if fspath(path).lower().endswith(".tex"):
            lines = [self.derivation.to_latex(standalone=True)]
        else:
            lemmas = [f"lemma {each}" for each in self.theorems if each not in catalogue()]
            lines = [f"# {self.claim}", *lemmas, self.derivation.to_text()]
        write_whole(path, "\n".join(lines) + "\n", self._inputs)

    def __repr__(self) -> str:
        if self.counterexample is not None:
            return f"false, with {in_words(self.counterexample)}"
        return "true" if self.derivation is None else f"true\n{self.derivation}"

    def _repr_html_(self) -> str:
        return notebook.to_html(verdict_blocks(self), whole=True)


def prove(
    claim: str | tuple[TemporalEvent, TemporalEvent],
    *,
    basic: bool = False,
    lemmas: LemmaFiles = (),
    steps: bool = True,
    budget: Budget | None = None,
) -> Verdict:
    """Decide "LEFT = RIGHT", the inclusion "LEFT => RIGHT", or that a pair of expressions is equal.

    The variables are any events, or with `basic` distinct basic events. The derivation, which
    `steps=False` leaves out, may cite the statements in the files of `lemmas`.

    >>> prove("a <= b = a < b")
    false, with a at 1, b at 1
    >>> prove("a <= b = a < b", basic=True)
    true
    basic a b
    a <= b
    = a < b    by 1, 20
    """
    meter = Meter(budget)
    stated, paths = _as_claim(claim), lemma_paths(lemmas)
    if basic:
        stated = replace(stated, basic=tuple(e.name for e in events_of(stated.left, stated.right)))
    admitted = admit(stated_in(paths), meter)
    dates = counterexample(*stated.equation, stated.basic, meter)
    if dates is not None:
        names = (event.name for event in events_of(stated.left, stated.right))
        return Verdict(stated, {name: dates.get(name) for name in names})
    if not steps:
        return Verdict(stated)
    try:
        derivation = derive(*stated.equation, stated.basic, meter, admitted)
    except BudgetExceeded as error:
        warn(f"the claim is true, but its derivation is left out: {error}")
        return Verdict(stated)
    cited = named(derivation.cited, (*catalogue(), *admitted))
    return Verdict(stated, None, derivation, tuple(cited), paths)


def _as_claim(claim: object) -> Claim:
    match claim:
        case str():
            return parse_claim(normalized(claim))
        case (TemporalEvent() as left, TemporalEvent() as right):
            return Claim(left, right)
    raise InputError(f'a claim is a text "LEFT = RIGHT" or a pair of expressions, not {claim!r}')


def verdict_blocks(verdict: Verdict) -> Iterator[Block]:
    """The counterexample as a timing diagram, or the derivation and the theorems that it cites."""
    claim, derivation = verdict.claim, verdict.derivation
    if verdict.counterexample is not None:
        yield from (Paragraph("False", "bad", f", with {in_words(verdict.counterexample)}."), GAP)
        yield from timing_blocks(claim.left, claim.right, verdict.counterexample)
        return
    yield Paragraph("True", "good", f" {scope(claim.basic)}.")
    if derivation and derivation.steps:
        if claim.inclusion:
            yield "The left side adds nothing to the right side:"
        yield GAP
        yield from derivation_blocks(derivation, _LONGEST_STEP_SHOWN)
        yield from (GAP, statements(verdict.theorems))
    elif derivation:
        yield "It needs only associativity, commutativity, idempotence and constants."
