"""One tree made ready for questions about its orders of failure."""

from collections.abc import Iterator
from functools import cached_property

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.forms.boolean_abstraction import Network
from temporal_algebra.forms.composition import Composer, TransientComposer, has_plain_transients
from temporal_algebra.forms.cubes import Cube
from temporal_algebra.forms.exploration import Explorer
from temporal_algebra.forms.terms import Alphabet
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import DependencyRule, FaultTree, Kind
from temporal_algebra.semantics.wiring import Wiring

_WORK_FOR_ONE_GATE = 70_000
"""In ticks of the meter. The searches in this package make about 35,000 a second."""


class FailureLogic:
    """What the searches for forms and sequences share about one tree.

    Trees that are to be compared need the same `alphabet`. A NOT or XOR that can affect the top
    raises `Unsupported`.
    """

    def __init__(
        self, tree: FaultTree, rule: DependencyRule, meter: Meter, alphabet: Alphabet | None = None
    ) -> None:
        self.tree, self.meter = tree, meter
        self.wiring, self.alphabet = prepared(tree).get(Wiring), alphabet or Alphabet(tree)
        self.explorer = Explorer(self.wiring, rule, self.alphabet, meter)
        self.is_truncated = False
        self.relevant = self.wiring.influences([tree.top])
        """The elements that can change the top's date."""
        for gate in tree.gates.values():
            if gate.kind in (Kind.NOT, Kind.XOR) and gate.name in self.relevant:
                cause = (
                    f'the {gate.kind} gate "{gate.name}" has no date: the algebra has no negation'
                )
                raise Unsupported(cause, gate.where, "use cutsets or quantify")

    def composer(
        self, meter: Meter, longest: int | None = None, network: Network | None = None
    ) -> Composer:
        """A new composer of the kind that this tree needs."""
        kind = TransientComposer if has_plain_transients(self.explorer) else Composer
        return kind(self.explorer, meter, longest, network)

    @cached_property
    def timed(self) -> list[str]:
        """The events that time can fail, in the alphabet's order."""
        events = filter(self.wiring.wears_out, self.tree.events)
        return sorted(events, key=self.alphabet.numbers.__getitem__)

    @property
    def blockable(self) -> list[str]:
        """The events that can change the top's date, and cannot always fail."""
        return [name for name in self.explorer.blockable if name in self.relevant]

    @cached_property
    def stopped(self) -> list[str]:
        """The dependents that cannot fail by themselves once their trigger has failed them.

        Any other is a + t, as in the algebra, and its own lifetime runs on.
        """
        wiring, blockable = self.wiring, set(self.explorer.blockable)
        dependents = (name for name in self.timed if name in wiring.forced_by)
        return [name for name in dependents if name in blockable or wiring.can_be_dormant(name)]

    @cached_property
    def whole(self) -> Composer | None:
        """A composer that is right for sequences of any length, unless some gate is too large."""
        composer = self.composer(self.meter)
        try:
            for name, *_ in strong_components([self.tree.top], self.explorer.operands):
                composer.meter = self.meter.allowance(_WORK_FOR_ONE_GATE)
                composer.node(name)
        except BudgetExceeded:
            return None
        composer.meter = self.meter
        return composer

    def go_on_with(self, meter: Meter) -> None:
        """Charge all further work to this meter."""
        self.meter = self.explorer.meter = meter
        if self.whole:
            self.whole.meter = meter

    def terms(self, longest: int) -> Iterator[Cube]:
        """The top's cubes, shortest first. Each is sure only for sequences of its own length.

        Those beyond `longest` may be left out, and then `is_truncated` says so.
        """
        top = self.tree.top
        if self.whole:
            yield from self.whole.terms(self.whole.abstraction(top))
            return
        for length in range(longest + 1):
            composer = self.composer(self.meter, length)
            cubes = composer.terms(composer.abstraction(top))
            yield from (cube for cube in cubes if self.alphabet.length(cube) == length)
            if not composer.is_truncated:
                return
        self.is_truncated = longest < len(self.tree.events)
