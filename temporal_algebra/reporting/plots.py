"""Plots of the unreliability over time and of fuzzy results, drawn with matplotlib."""

import io
import math
import os
import sys
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import InputError
from temporal_algebra.formats.text_files import PathLike, checked_ending, write_whole
from temporal_algebra.reporting.captions import at_time
from temporal_algebra.reporting.pictures.shapes import Colour

if TYPE_CHECKING:
    from temporal_algebra.api.chain_result import MarkovChain
    from temporal_algebra.api.fuzzy import FuzzyResult
    from temporal_algebra.api.quantify import Quantities
    from temporal_algebra.model.tree import DependencyRule
    from temporal_algebra.numeric.measures import Model

_FORMATS: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
    "png": {},
    "pdf": {"CreationDate": None},
}
"""With the metadata to leave out, so that one input always gives one file."""
_STYLE = {"svg.fonttype": "path", "svg.hashsalt": "plot"}
_ONE_PLOT_AT_A_TIME = threading.Lock()
"""matplotlib has one set of settings for all threads."""
_STEPS = 100
_MEASURES = {
    "unreliability": "Unreliability",
    "mttf": "Mean time to failure",
    "unavailability": "Unavailability",
}


@dataclass(frozen=True)
class Line:
    """A labelled curve through the points (x, y)."""

    label: str
    x: Sequence[float]
    y: Sequence[float]


@dataclass(frozen=True)
class Band:
    """A labelled area between two curves."""

    label: str
    x: Sequence[float]
    low: Sequence[float]
    high: Sequence[float]


@dataclass(frozen=True)
class Plot:
    """What a plot shows, apart from its format. No label may hold a user's text."""

    x_label: str
    y_label: str
    line: Line | None
    bands: Sequence[Band] = ()
    """From the widest to the narrowest. All share the line's x."""

    @property
    def columns(self) -> dict[str, Sequence[float]]:
        """The plotted numbers as the columns of a table, by their headings."""
        columns = {self.x_label: (self.line or self.bands[0]).x}
        for band in self.bands:
            columns |= {f"{band.label}, low": band.low, f"{band.label}, high": band.high}
        return columns | ({self.line.label: self.line.y} if self.line else {})


def plot_times(times: Iterable[float], steps: int = _STEPS) -> list[float]:
    """The times at which to compute a curve: those given, and even steps from 0 to the last.

    >>> plot_times([1, 6], steps=3)
    [0.0, 1.0, 2.0, 4.0, 6.0]
    """
    given = set(map(float, times))
    if not given or max(given) <= 0:
        raise InputError("a plot needs a positive mission time", hint="give one with -t")
    return sorted(given | {float(f"{max(given) * step / steps:.12g}") for step in range(steps)})


def curve_plot(result: "Quantities") -> Plot:
    """The unreliability over time; under nondeterminism, a band from its best to its worst case."""
    order = sorted(range(len(result.times)), key=result.times.__getitem__)
    times = [result.times[i] for i in order]
    high = [float(result.unreliability[i]) for i in order]
    if result.unreliability_low is None:
        return Plot("Time", "Unreliability", Line("unreliability", times, high))
    band = Band("best to worst", times, [float(result.unreliability_low[i]) for i in order], high)
    return Plot("Time", "Unreliability", Line("worst case", times, high), [band])


def unavailability_plot(model: "Model", end: float, rule: "DependencyRule", meter: Meter) -> Plot:
    """The point unavailability up to `end`: a saw-tooth, if inspections come at fixed times."""
    from temporal_algebra.api.intervals import unavailability_curve

    curve = unavailability_curve(model, plot_times([end])[-1], rule, meter)
    return Plot("Time", "Unavailability", Line("unavailability", *curve))


def fuzzy_plot(result: "FuzzyResult") -> Plot:
    """The membership function at one time or, over several times, a band for each α-cut."""
    cuts = sorted(result.cuts, key=lambda cut: (cut.alpha, cut.time))
    if len({cut.time for cut in cuts}) == 1:
        sides = [*((c.low, c.alpha) for c in cuts), *((c.high, c.alpha) for c in cuts[::-1])]
        if any(math.isinf(cut.high) for cut in cuts):
            raise InputError("the range reaches infinity, and so cannot be plotted")
        label = _MEASURES[result.measure] + at_time(cuts[0].time)
        return Plot(label, "Membership α", Line("membership", *zip(*sides, strict=True)))
    levels = defaultdict(list)
    for cut in cuts:
        levels[cut.alpha].append((cut.time, cut.low, cut.high))
    bands = [Band(f"α = {a:g}", *zip(*rows, strict=True)) for a, rows in levels.items()]
    line = None
    if bands[-1].low == bands[-1].high:
        core = bands.pop()
        line = Line(core.label, core.x, core.high)
    return Plot("Time", "Unreliability", line, bands)


def save_curves(result: "Quantities", path: PathLike, inputs: Iterable[PathLike | None]) -> None:
    """Write the plot of `curve_plot`, but never over one of the `inputs`."""
    write_whole(path, rendered(curve_plot(result), plot_format(path)), inputs)


def save_unavailability(
    result: "MarkovChain",
    path: PathLike,
    inputs: Iterable[PathLike | None],
    rule: "DependencyRule",
    budget: Budget | None,
) -> None:
    """Write the plot of `unavailability_plot`, but never over one of the `inputs`."""
    plot = unavailability_plot(result._model, max(result.times), rule, Meter(budget))
    write_whole(path, rendered(plot, plot_format(path)), inputs)


def save_fuzzy(result: "FuzzyResult", path: PathLike, inputs: Iterable[PathLike | None]) -> None:
    """Write the plot of `fuzzy_plot`, but never over one of the `inputs`."""
    write_whole(path, rendered(fuzzy_plot(result), plot_format(path)), inputs)


def plot_format(path: PathLike) -> str:
    """The format that the path's ending names; any but svg, png and pdf is an `InputError`."""
    return checked_ending(path, _FORMATS, "a plot")


def rendered(plot: Plot, file_format: str) -> bytes:
    """The plot as the content of an svg, png or pdf file.

    It is drawn without pyplot, so that no window opens and a notebook's own figures are untouched.
    """
    with _own_style():
        from matplotlib.figure import Figure

        figure = Figure(figsize=(7, 3.4), layout="constrained", facecolor=Colour.PAPER)
        axes = figure.add_subplot(xlabel=plot.x_label, ylabel=plot.y_label)
        for depth, band in enumerate(plot.bands, 1):
            # Opaque, so that each band has the colour of its patch in the legend.
            shade = band_shade(depth, len(plot.bands))
            colour = [1 - shade * (1 - part / 255) for part in bytes.fromhex(Colour.ACCENT[1:])]
            axes.fill_between(band.x, band.low, band.high, color=colour, lw=0, label=band.label)
        if line := plot.line:
            marker = "o" if len(line.x) < 15 else ""
            axes.plot(line.x, line.y, color=Colour.ACCENT, marker=marker, ms=4, label=line.label)
        if plot.bands:
            figure.legend(loc="outside right upper", frameon=False)
        axes.set_ylim(bottom=0)
        axes.margins(x=0 if line is None or line.x[0] == 0 else 0.05)
        axes.ticklabel_format(scilimits=(-3, 6), useMathText=True, useOffset=False)
        axes.grid(color=Colour.FAINT, linewidth=0.6)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        content = io.BytesIO()
        figure.savefig(content, format=file_format, dpi=160, metadata=_FORMATS[file_format])
    return content.getvalue()


@contextmanager
def _own_style() -> Iterator[None]:
    """Use matplotlib's defaults within the block, whatever style the caller has set."""
    with _ONE_PLOT_AT_A_TIME:
        _import_matplotlib()
        from matplotlib import style

        with style.context(["default", _STYLE]):
            yield


def _import_matplotlib() -> None:
    """Import it even if MPLBACKEND names a backend that this environment lacks.

    A notebook hands that variable down to every program that it starts. We need no backend.
    """
    if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
        return
    backend = os.environ.pop("MPLBACKEND")
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    # The caller's own plots still get the backend, if it is there.
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend


def band_shade(depth: int, count: int) -> float:
    """How strongly to tint a band, from 0 to 1. The widest of `count` bands has depth 1."""
    return 0.1 + 0.4 * depth / (count + 1)
