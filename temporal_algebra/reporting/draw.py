"""The function `draw`, which gives a picture of a tree, a Markov chain or a timing diagram."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from os import PathLike

from temporal_algebra.api.arguments import ModelLike, Values, as_model, as_tree, check_rule
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import InputError, Location, Unsupported
from temporal_algebra.formats.text_files import checked_ending, write_whole
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.reporting.history import expression_signals, tree_signals
from temporal_algebra.reporting.pictures.dot import chain_dot, timing_dot, tree_dot
from temporal_algebra.reporting.pictures.renderers import to_svg
from temporal_algebra.reporting.pictures.rows import timing_picture
from temporal_algebra.reporting.pictures.shapes import Picture, gathered
from temporal_algebra.reporting.pictures.trees import PAGE_WIDTH, tree_parts

_NARROWEST = 400
_MOST_TRANSITIONS = 500


@dataclass(frozen=True, repr=False)
class Drawing:
    """A picture from `draw`, to be written as SVG or DOT. A notebook shows it.

    >>> print(draw("examples/papers/te2.dft").to_dot()[:9])
    digraph {
    """

    _picture: Callable[[], Picture]
    _dot: Callable[[], str]
    _source: str | None

    def to_svg(self) -> str:
        """A picture that needs no other program, font or file."""
        return to_svg(self._picture())

    def to_dot(self) -> str:
        """The graph for Graphviz to lay out."""
        return self._dot()

    def save(self, path: str | PathLike[str], inputs: Iterable[str | None] = ()) -> None:
        """Write a .svg, .dot or .gv file, but never over the model or one of the `inputs`."""
        is_svg = checked_ending(path, ("svg", "dot", "gv"), "a drawing") == "svg"
        write_whole(path, self.to_svg() if is_svg else self.to_dot(), [self._source, *inputs])

    def __repr__(self) -> str:
        return "<Drawing, which save(path) writes>"

    def _repr_svg_(self) -> str:
        return self.to_svg()


def draw(
    model: ModelLike,
    *,
    chain: bool = False,
    dates: Mapping[str, float | None] | None = None,
    width: float = PAGE_WIDTH,
    values: Values | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> Drawing:
    """Draw the model, its Markov chain, or its timing diagram.

    Ask for the chain with `chain=True`, and for a timing diagram with the `dates` at which basic
    events fail. A tree wider than `width` pixels is cut into parts, which transfer symbols join.

    >>> "<title>TE1: PAND</title>" in draw("examples/papers/te1.dft").to_svg()
    True
    >>> "Timing diagram" in draw("examples/papers/te1.dft", dates={"D": 1, "A": 2}).to_svg()
    True
    """
    check_rule(dependencies)
    if not width >= _NARROWEST:
        raise InputError(f"the width must be {_NARROWEST} pixels or more, not {width:g}")
    model = as_model(model, values) if values else model
    if dates is not None:
        if chain:
            raise InputError("a chain has no dates", hint="ask for the chain or a timing diagram")
        return _timing(model, dates, dependencies, Meter(budget))
    tree = as_model(model)
    if chain or isinstance(tree, ChainModel):
        return _chain(tree, dependencies, Meter(budget))
    tree = tree.with_defaults()
    return Drawing(
        lambda: gathered(tree_parts(tree, width), width), lambda: tree_dot(tree), tree.source
    )


def _timing(
    model: ModelLike, dates: Mapping[str, float | None], rule: DependencyRule, meter: Meter
) -> Drawing:
    source = None
    if isinstance(model, FaultTree | ChainModel | str | PathLike):
        tree = as_tree(model, "a timing diagram")
        signals, source = tree_signals(tree.with_defaults(), dates, rule, meter), tree.source
    else:
        signals = expression_signals(model, dates)
    return Drawing(lambda: timing_picture(signals), lambda: timing_dot(signals), source)


def _chain(model: FaultTree | ChainModel, rule: DependencyRule, meter: Meter) -> Drawing:
    from temporal_algebra.markov.view import chain_view
    from temporal_algebra.reporting.pictures.chains import chain_picture

    view = chain_view(model, rule, meter)

    def picture() -> Picture:
        if (count := len(view.transitions)) > _MOST_TRANSITIONS:
            cause = (
                f"the chain has {count:,} transitions, and SVG shows {_MOST_TRANSITIONS} at most"
            )
            raise Unsupported(cause, Location(model.source), "write it as DOT")
        return chain_picture(view)

    return Drawing(picture, lambda: chain_dot(view), model.source)
