"""Deciding, deriving and checking: python -m benchmarks.proofs"""

import time
from collections.abc import Iterator
from functools import reduce
from itertools import combinations, pairwise

from benchmarks.measuring import measure, print_table
from temporal_algebra import check, prove
from temporal_algebra.rewriting.catalogue import catalogue

_NAMES = "abcdefgh"
_IMPORTS = ("temporal_algebra.api.prove", "temporal_algebra.api.check")


def _product(factors: Iterator[str]) -> str:
    return " * ".join(f"({factor})" for factor in factors)


def _claims() -> dict[str, tuple[str, str]]:
    cascade = reduce("PAND({}, {})".format, _NAMES)
    return {
        "PAND cascade on the first input": (cascade, f"PAND({', '.join(_NAMES)})"),
        "the same with two inputs swapped": (cascade, f"PAND({', '.join('abcdefhg')})"),
        "PAND cascade on the second input": (
            reduce("PAND({1}, {0})".format, _NAMES),
            _product(f"a * ({name} <= a)" for name in _NAMES[1:]),
        ),
        "AND before AND": (
            "(a * b * c * d) < (e * f * g * h)",
            " + ".join(_product(f"{x} < {y}" for x in "abcd") for y in "efgh"),
        ),
        "transitivity": (
            _product(f"{x} < {y}" for x, y in combinations(_NAMES, 2)),
            _product(f"{x} < {y}" for x, y in pairwise(_NAMES)),
        ),
        "`~` is associative": (
            reduce("({} ~ {})".format, _NAMES),
            reduce("({} ~ {})".format, _NAMES[::-1]),
        ),
        "2 of 8, as a sum and as a product": (
            " + ".join(map(" * ".join, combinations(_NAMES, 2))),
            _product(map(" + ".join, combinations(_NAMES, 7))),
        ),
        "one of eight comes first": (
            " + ".join(_product(f"{x} <= {y}" for y in _NAMES if y != x) for x in _NAMES),
            " + ".join(_NAMES),
        ),
    }


def _slowest_theorem(steps: bool) -> tuple[float, str]:
    times = []
    for theorem in catalogue():
        started = time.perf_counter()
        assert prove(theorem.statement, basic=bool(theorem.basic), steps=steps).holds
        times.append((time.perf_counter() - started, theorem.name))
    return max(times)


def _proved(claim: str, steps: bool) -> tuple[bool, str | None]:
    verdict = prove(claim, steps=steps)
    return verdict.holds, verdict.derivation and verdict.derivation.to_text()


def _checked(proof: str) -> None:
    assert check(text=proof).valid


def _theorem_rows() -> Iterator[list[object]]:
    for task, steps in (("decided", False), ("decided and derived", True)):
        seconds, name = measure(_slowest_theorem, steps, imports=_IMPORTS).value
        yield [f"{len(catalogue())} statements, {task}", name, f"{seconds * 1e3:.2g} ms", "20 ms"]


def _identity_rows() -> Iterator[list[object]]:
    for title, sides in _claims().items():
        claim = " = ".join(sides)
        decided, derived = (measure(_proved, claim, s, imports=_IMPORTS) for s in (False, True))
        holds, proof = derived.value or (derived.failure, None)
        checked = measure(_checked, proof, imports=_IMPORTS).time_text if proof else ""
        steps = proof.count("\n") if proof else ""
        yield [title, holds, decided.time_text, derived.time_text, "5 s", steps, checked]


def main() -> None:
    print_table(["Catalogue", "slowest", "its time", "target"], _theorem_rows())
    headings = ["Identity in 8 variables", "true", "decided", "derived", "target", "steps"]
    print_table([*headings, "checked"], _identity_rows())


if __name__ == "__main__":
    main()
