"""Whether two trees mean the same, and if not, where they part."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, Literal

from temporal_algebra.api.arguments import ModelLike, Values, as_tree, by_name
from temporal_algebra.api.sequences import tree_without_repair, warn_of_open_orders
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import Unsupported, warn
from temporal_algebra.forms.comparison import Reason, difference
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.terms import Alphabet
from temporal_algebra.model.lifetimes import Exponential, Probability
from temporal_algebra.model.quantities import Parameter
from temporal_algebra.model.tree import DependencyRule, Kind
from temporal_algebra.typesetting.notebook import Shown
from temporal_algebra.typesetting.text import listed


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Shown):
    """Unless they are `equivalent`, `reason` holds after `sequence` in the model `only_in` alone.

    The reason is that the top event "fails", or that the last failure is "impossible", or that it
    is of a "dormant" spare.

    >>> print(compare("examples/papers/te2.dft", "examples/papers/te3.dft"))
    After B → A → C the top event has occurred in the second model, but not in the first.
    """

    equivalent: bool
    sequence: tuple[str, ...] | None = None
    reason: Reason | None = None
    only_in: Literal["first", "second"] | None = None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _blocks(self) -> list[str]:
        return [str(self)]

    def __str__(self) -> str:
        if self.sequence is None:
            return "The models are equivalent: the top event has the same date in every order."
        earlier, fact = self.sequence, "the top event has occurred"
        if self.reason != "fails":
            earlier = earlier[:-1]
            fact = (
                f"{self.sequence[-1]} {'is dormant' if self.reason == 'dormant' else 'cannot fail'}"
            )
        when = f"After {' → '.join(earlier)}" if earlier else "At the start"
        other = "second" if self.only_in == "first" else "first"
        contrast = "can" if self.reason == "impossible" else "not"
        return f"{when} {fact} in the {self.only_in} model, but {contrast} in the {other}."


def compare(
    first: ModelLike,
    second: ModelLike,
    *,
    values: Values | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> Comparison:
    """Decide whether two models are equivalent, or find a shortest sequence on which they differ.

    Basic events and PDEPs are matched by name. Their rates are no part of the verdict. Each of
    the `values` is set in the models that have its name.

    >>> from temporal_algebra import parse
    >>> compare("examples/papers/te3.dft", parse("C * (A < C) * (B < C)")).equivalent
    True
    """
    meter = Meter(budget)
    trees, given = [as_tree(model, "compare") for model in (first, second)], by_name(values)
    names = [{*t.parameters, *t.defaults, *t.events, *t.gates} & given.keys() for t in trees]
    # A name that neither model has goes to both, which refuse it.
    meant = (
        {n: v for n, v in given.items() if n in own or n not in set.union(*names)} for own in names
    )
    one, other = (
        tree_without_repair(tree, "compare", dependencies, own)
        for tree, own in zip(trees, meant, strict=True)
    )
    alphabet = Alphabet(one, other)
    for tree in (one, other):
        for name, event in tree.events.items():
            if alphabet.numbers[name] < 0 and not isinstance(event.lifetime, Probability):
                cause = f'"{name}" has a lifetime here, and a fixed probability in the other model'
                raise Unsupported(cause, event.where, "give it the same kind in both")
    pair = (
        FailureLogic(one, dependencies, meter, alphabet),
        FailureLogic(other, dependencies, meter, alphabet),
    )
    found = difference(pair, meter)
    for structure in pair:
        warn_of_open_orders(structure)
    if found is None:
        if unequal := list(_unequal_data(pair)):
            warn(f"the structures agree, but the numbers given for {listed(unequal)} do not")
        return Comparison(equivalent=True)
    return Comparison(
        equivalent=False,
        sequence=tuple(alphabet.names[event] for event in found.sequence),
        reason=found.reason,
        only_in="second" if found.side else "first",
    )


def _unequal_data(pair: tuple[FailureLogic, FailureLogic]) -> Iterator[str]:
    one, other = (dict(_data(structure)) for structure in pair)
    return (name for name in one if name in other and one[name] != other[name])


def _data(structure: FailureLogic) -> Iterator[tuple[str, object]]:
    tree = structure.tree
    for name, event in tree.events.items():
        # An expression gives its events no numbers.
        if name in structure.relevant and event.lifetime != Exponential(
            Parameter(f"lambda_{name}")
        ):
            dormancy = event.dormancy if structure.wiring.can_be_dormant(name) else 1
            yield name, (event.lifetime, dormancy or 1, event.repair)
    yield from ((name, g.probability) for name, g in tree.gates.items() if g.kind is Kind.FDEP)
