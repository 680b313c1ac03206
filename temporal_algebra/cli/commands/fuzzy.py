"""The `fuzzy` command."""

from typing import Any

import click

from temporal_algebra.cli import options
from temporal_algebra.cli.output import console, print_json

_STEPS_IN_A_BAND = 20


@click.command()
@options.model_options
@options.times_option
@click.option(
    "--alpha",
    "alphas",
    type=float,
    metavar="A",
    multiple=True,
    help="A level from 0 to 1; may be repeated.  [default: 0, 0.1, ... 1]",
)
@click.option(
    "--measure",
    type=click.Choice(["unreliability", "mttf", "unavailability"]),
    default="unreliability",
    show_default=True,
    help="What to find the range of.",
)
@click.option("--band", is_flag=True, help="Add evenly spaced times from 0 to the last one.")
@click.option("--importance", is_flag=True, help="Add the fuzzy importance of each event.")
@click.option(
    "--plot",
    metavar="FILE",
    help="Save the membership function, or the band if there are several times (.svg .png .pdf).",
)
@options.dependencies_option
@options.budget_options
@options.json_option
def command(
    source: options.ModelSource,
    times: tuple[float, ...],
    alphas: tuple[float, ...],
    band: bool,
    plot: str | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    """The range of a measure when rates are fuzzy, as in --set "NAME=tri(low,mode,high)"."""
    from temporal_algebra.api.fuzzy import LEVELS, fuzzy
    from temporal_algebra.reporting.plots import plot_format, plot_times, save_fuzzy

    if plot:
        plot_format(plot)
    model = source.read_plain()
    at = plot_times(times, _STEPS_IN_A_BAND) if band else times
    result = fuzzy(model, at, source.values(), alphas=alphas or LEVELS, **arguments)
    if plot:
        save_fuzzy(result, plot, (*source.files, *getattr(model, "other_files", ())))
    if as_json:
        print_json({**result.to_dict(), "model": source.name})
    else:
        from temporal_algebra.cli.views.fuzzy import render

        console().print(render(result))
