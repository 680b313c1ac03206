"""The `quantify` command."""

from dataclasses import replace
from functools import partial
from typing import Any

import click

from temporal_algebra.budget import Budget, Meter
from temporal_algebra.cli import options
from temporal_algebra.cli.options import workers_options
from temporal_algebra.cli.output import complain, console, exit_status, print_json
from temporal_algebra.errors import TemporalAlgebraError


@click.command()
@options.model_options
@options.times_option
@click.option("--mttf", is_flag=True, help="Add the mean time to failure.")
@click.option("--curves", is_flag=True, help="Add reliability, density and hazard rate.")
@click.option(
    "--level",
    "levels",
    type=float,
    metavar="P",
    multiple=True,
    help="Add the time at which the unreliability reaches P.",
)
@click.option("--digits", type=int, metavar="N", help="Give N right digits.")
@click.option(
    "--method",
    type=click.Choice(["auto", "inclusion-exclusion", "chain"]),
    default="auto",
    help="Take the paper's route, or a Markov chain, in place of the fastest.",
)
@click.option("--join", is_flag=True, help="Read all the Open-PSA files as one model.")
@click.option("--plot", metavar="FILE", help="Save the curve as .svg, .png or .pdf.")
@options.dependencies_option
@options.budget_options
@workers_options
@options.json_option
def command(
    source: options.ModelSource,
    join: bool,
    plot: str | None,
    jobs: int,
    scheduler: str | None,
    as_json: bool,
    **arguments: Any,
) -> int:
    """Unreliability and mean time to failure of one model or of many."""
    from temporal_algebra.cli import many_models
    from temporal_algebra.studies.workers import run_tasks

    apart = [] if join else [replace(source, paths=(path,)) for path in source.paths]
    sources = apart or [source]
    if plot and (len(sources) > 1 or not arguments["times"]):
        raise click.UsageError("--plot needs one model and a time")
    if plot:
        from temporal_algebra.reporting.plots import plot_format

        plot_format(plot)
    results = run_tasks(
        partial(many_models.solve, arguments=arguments),
        map(many_models.read, sources),
        jobs=jobs,
        scheduler=scheduler,
        meter=Meter(Budget(timeout=None)),
        activity="solving models",
    )
    status = 0
    for each, result in zip(sources, results, strict=True):
        if isinstance(result, TemporalAlgebraError):
            status = max(status, exit_status(result))
            is_placed = result.where.file is not None or len(sources) == 1
            complain(str(result) if is_placed else f"{each.name}: {result}")
            if as_json:
                print_json({"model": each.name, "error": str(result)})
        elif as_json:
            print_json({**result.to_dict(), "model": each.name})
        else:
            from temporal_algebra.cli.views.quantify import render

            console().print(render(result, each.name if len(sources) > 1 else None))
    if plot and not status:
        many_models.save_plot(source, plot, arguments)
    return status
