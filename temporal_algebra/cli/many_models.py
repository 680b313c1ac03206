"""Reads models here and solves them anywhere, so that one that fails does not stop the others."""

import time
from dataclasses import replace
from importlib import import_module
from pathlib import PurePath
from typing import Any

from temporal_algebra.api.quantify import Quantities, quantify
from temporal_algebra.budget import Budget
from temporal_algebra.cli.options import ModelSource
from temporal_algebra.cli.watchdog import held_to
from temporal_algebra.errors import TemporalAlgebraError
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.tree import FaultTree

_Read = tuple[FaultTree | ChainModel, float] | TemporalAlgebraError
"""A model with the seconds that reading it took, or what kept it from being read."""
_READERS = {".dft": "galileo_reader", ".json": "storm_reader", ".xml": "openpsa.reader"}


def read(source: ModelSource, budget: Budget | None) -> _Read:
    """The model with the time that reading took; an error is returned, not raised."""
    # Loaded first, so that `seconds` counts a model's own work and not the program's start.
    for path in source.paths:
        if reader := _READERS.get(PurePath(path).suffix):
            import_module(f"temporal_algebra.formats.{reader}")
    started = time.perf_counter()
    try:
        with held_to(budget):
            return source.read(), time.perf_counter() - started
    except TemporalAlgebraError as error:
        return error


def solve(task: _Read, arguments: dict[str, Any]) -> Quantities | TemporalAlgebraError:
    """Quantify what `read` gave; an error is returned, not raised."""
    if isinstance(task, TemporalAlgebraError):
        return task
    model, seconds = task
    try:
        with held_to(arguments["budget"], spent=seconds):
            result = quantify(model, **arguments)
    except TemporalAlgebraError as error:
        # Its traceback would keep all the states of the failed search alive.
        return error.with_traceback(None)
    return replace(result, seconds=seconds + result.seconds)


def save_plot(source: ModelSource, path: str, arguments: dict[str, Any]) -> None:
    from temporal_algebra.reporting.plots import plot_times, save_curves

    settings = {name: arguments[name] for name in ("dependencies", "budget")}
    curve = quantify(source.read(), plot_times(arguments["times"]), **settings)
    save_curves(curve, path, source.files)
