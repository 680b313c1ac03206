"""Whether an identity or an inclusion is true, and why."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from os import PathLike, fspath
from typing import Any

from temporal_algebra.algebra.nodes import events_of
from temporal_algebra.api.check import (
    CheckedProof,
    ClaimLike,
    as_assumptions,
    as_claim,
    assumption_blocks,
    check,
)
from temporal_algebra.api.proof_blocks import derivation_blocks, scope, statements, timing_blocks
from temporal_algebra.api.theorems import LemmaFiles, lemma_paths, stated_in
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import NOWHERE, BudgetExceeded, InputError, warn
from temporal_algebra.formats.text_files import write_whole
from temporal_algebra.proof.checker import admit, refuse_contradiction
from temporal_algebra.proof.decision import Counterexample, counterexample, in_words
from temporal_algebra.proof.premises import derive_assuming, restricted
from temporal_algebra.proof.prover import inventions
from temporal_algebra.rewriting.catalogue import Claim, catalogue, citation, named, selected
from temporal_algebra.rewriting.derivation import Derivation, backwards
from temporal_algebra.rewriting.replay import Theorem
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import GAP, Block, Paragraph

_LONGEST_STEP_SHOWN = 2000
_NONE_FOUND = (
    "No derivation is found from the allowed theorems alone. "
    "The search is bounded, so one may still exist."
)


@dataclass(frozen=True, repr=False)
class Verdict:
    """What `prove` finds: a counterexample (None is never), or a derivation and its theorems.

    A true claim lacks its derivation only if none was asked for, if the budget ended first, or if
    none was found from the theorems in `only`.

    >>> prove("a <= b = a < b").counterexample
    {'a': 1, 'b': 1}
    """

    claim: Claim
    counterexample: Counterexample | None = None
    derivation: Derivation | None = None
    theorems: tuple[Theorem, ...] = ()
    _inputs: tuple[str, ...] = field(default=(), compare=False)
    assumptions: tuple[Theorem, ...] = ()
    only: tuple[str, ...] | None = None

    @property
    def holds(self) -> bool:
        return self.counterexample is None

    def __bool__(self) -> bool:
        return self.holds

    def to_dict(self) -> dict[str, Any]:
        return {
            "claim": str(self.claim),
            "basic": list(self.claim.basic),
            "assumptions": [each.statement for each in self.assumptions],
            "only": self.only and list(self.only),
            "holds": self.holds,
            "counterexample": self.counterexample,
            "derivation": self.derivation and self.derivation.to_dict(),
        }

    def to_coq(self) -> str:
        """A Coq file that proves the cited theorems, and then each step from those."""
        checked = check(text=self._proof_text())
        assert isinstance(checked, CheckedProof)
        return checked.to_coq()

    def save(self, path: str | PathLike[str]) -> None:
        """Write a proof file that holds the lemmas it cites; or a .tex document, or a .v file."""
        if fspath(path).lower().endswith(".tex"):
            text = self._derived().to_latex(standalone=True) + "\n"
        else:
            text = self.to_coq() if fspath(path).lower().endswith(".v") else self._proof_text()
        write_whole(path, text, self._inputs)

    def _derived(self) -> Derivation:
        if not self.holds:
            raise InputError("a false claim has no proof to write")
        if self.derivation is None:
            raise BudgetExceeded("the claim is true, but there is no derivation to write")
        return self.derivation

    def _proof_text(self) -> str:
        known = (*catalogue(), *self.assumptions)
        lemmas = [f"lemma {each}" for each in self.theorems if each not in known]
        return "\n".join([f"# {self.claim}", *lemmas, self._derived().to_text(), ""])

    def __repr__(self) -> str:
        if self.counterexample is not None:
            return f"false, with {in_words(self.counterexample)}"
        if self.derivation:
            return f"true\n{self.derivation}"
        assuming = "".join(f", assuming {each.statement}" for each in self.assumptions)
        return f"true{assuming}" + ("" if self.only is None else f". {_NONE_FOUND}")

    def _repr_html_(self) -> str:
        return notebook.to_html(verdict_blocks(self), whole=True)


def prove(
    claim: ClaimLike,
    *,
    basic: bool = False,
    lemmas: LemmaFiles = (),
    steps: bool = True,
    assume: str | Iterable[ClaimLike] = (),
    only: str | Iterable[int | str] | None = None,
    budget: Budget | None = None,
) -> Verdict:
    """Decide "LEFT = RIGHT", the inclusion "LEFT => RIGHT", or that a pair of expressions is equal.

    The variables are any events, or with `basic` distinct basic events. The derivation, which
    `steps=False` leaves out, may cite the statements in the files of `lemmas`; or, with `only`,
    just those theorems and the lattice laws. Only dates that satisfy the claims in `assume` count.

    >>> prove("a <= b = a < b")
    false, with a at 1, b at 1
    >>> prove("a <= b = a < b", basic=True)
    true
    basic a b
    a <= b
    = a < b    by 1, 20
    >>> prove("a + b * c = a", assume="b * c = never", steps=False)
    true, assuming b * c = never
    """
    meter = Meter(budget)
    stated, paths, assumptions = as_claim(claim, False), lemma_paths(lemmas), as_assumptions(assume)
    assumed = [side for each in assumptions for side in (each.left, each.right)]
    names = tuple(event.name for event in events_of(stated.left, stated.right, *assumed))
    stated = replace(stated, basic=names) if basic else stated
    allowed = None if only is None else selected(only)
    given = [(each, NOWHERE) for each in assumptions]
    admitted = [it for it in admit([*stated_in(paths), *given], meter) if not it.is_assumption]
    refuse_contradiction(given, stated.basic, meter)
    verdict = Verdict(stated, _inputs=paths, assumptions=assumptions)
    dates = counterexample(*stated.equation, stated.basic, meter, assumptions)
    if dates is not None:
        return replace(verdict, counterexample={name: dates.get(name) for name in names})
    try:
        return _with_derivation(verdict, admitted, allowed, meter) if steps else verdict
    except BudgetExceeded as error:
        warn(f"the claim is true, but its derivation is left out: {error}")
        return verdict


def _with_derivation(
    verdict: Verdict, lemmas: list[Theorem], only: list[Theorem] | None, meter: Meter
) -> Verdict:
    claim, assumptions = verdict.claim, verdict.assumptions
    lemmas = lemmas if only is None else []
    found = derive_assuming(*claim.equation, claim.basic, meter, lemmas, assumptions)
    if assumptions:
        found = replace(found, basic=claim.basic, assumptions=assumptions)
    derivation = found if only is None else restricted(found, [*only, *assumptions], meter)
    cited = named(derivation.cited if derivation else (), (*catalogue(), *lemmas, *assumptions))
    names = None if only is None else citation(theorem.name for theorem in only)
    return replace(verdict, derivation=derivation, theorems=tuple(cited), only=names)


def verdict_blocks(verdict: Verdict) -> Iterator[Block]:
    """The counterexample as a timing diagram, or the derivation and the theorems that it cites."""
    claim, derivation = verdict.claim, verdict.derivation
    if verdict.counterexample is not None:
        yield Paragraph("False", "bad", f", with {in_words(verdict.counterexample)}.")
        yield from (*assumption_blocks(verdict.assumptions), GAP)
        yield from timing_blocks(claim.left, claim.right, verdict.counterexample)
        return
    yield Paragraph("True", "good", f" {scope(claim.basic)}.")
    yield from assumption_blocks(verdict.assumptions)
    if derivation and derivation.steps:
        if claim.inclusion:
            yield "The left side adds nothing to the right side:"
        if inventions(backwards(derivation)) < inventions(derivation):
            derivation = backwards(derivation)
            yield "It reads best from the right side:"
        yield GAP
        yield from derivation_blocks(derivation, _LONGEST_STEP_SHOWN)
        yield from (GAP, statements(verdict.theorems))
    elif derivation:
        yield "It needs only associativity, commutativity, idempotence and constants."
    elif verdict.only is not None:
        yield _NONE_FOUND
