"""Admits a user's own statements, each only once it has been decided."""

from collections.abc import Sequence

from temporal_algebra.budget import Meter
from temporal_algebra.errors import InputError, Location
from temporal_algebra.proof.deciding import Counterexample, counterexample, in_words
from temporal_algebra.proof.proof_file import FILLERS
from temporal_algebra.rewriting.catalogue import BUILT_IN_LAWS, Stated, catalogue
from temporal_algebra.rewriting.replay import Theorem


class FalseLemma(InputError):
    def __init__(self, lemma: Theorem, dates: Counterexample, where: Location) -> None:
        super().__init__(f"lemma {lemma.name} is false, with {in_words(dates)}", where)
        self.lemma, self.dates = lemma, dates


def admit(stated: Sequence[Stated], meter: Meter) -> list[Theorem]:
    """The lemmas, if all are true and no name is taken. One may be stated twice."""
    taken = {*BUILT_IN_LAWS, *FILLERS, *(theorem.name.casefold() for theorem in catalogue())}
    admitted: dict[str, Theorem] = {}
    for lemma, where in stated:
        if str(lemma) in admitted:
            continue
        if lemma.name.isdecimal():
            raise InputError("numbers are kept for the catalogue", where, "give the lemma a name")
        if lemma.name.casefold() in taken:
            raise InputError(f"the name {lemma.name} is taken", where)
        taken.add(lemma.name.casefold())
        dates = counterexample(lemma.left, lemma.right, [e.name for e in lemma.basic], meter)
        if dates is not None:
            raise FalseLemma(lemma, dates, where)
        admitted[str(lemma)] = lemma
    return list(admitted.values())
