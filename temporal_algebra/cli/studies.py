"""The commands that ask what matters most, and what uncertain values do."""

from fractions import Fraction
from itertools import chain
from typing import Any

import click

from temporal_algebra.cli import options
from temporal_algebra.cli.output import answer, print_json, show
from temporal_algebra.errors import InputError, warn

_STEPS_IN_A_BAND = 20
_MEASURE = click.Choice(["unreliability", "mttf", "unavailability", "frequency"])
_OF_TESTS = "With inspections, the last two are PFDavg and PFH."


@click.command("importance")
@options.model_options
@options.time_option
@click.option(
    "--pair",
    "pairs",
    nargs=2,
    multiple=True,
    metavar="A B",
    help="Add the joint importance of two events; may be repeated.",
)
@click.option(
    "--symbolic", is_flag=True, help="Give the derivatives as formulas; with -t, the measures too."
)
@options.dependencies_option
@options.budget_options
@options.json_option
def importance_command(
    source: options.ModelSource,
    time: float | None,
    pairs: tuple[tuple[str, str], ...],
    symbolic: bool,
    as_json: bool,
    **arguments: Any,
) -> None:
    """How much each basic event matters to the top event."""
    measures = formulas = None
    if not symbolic or time is not None or pairs:
        from temporal_algebra.api.importance import importance, importance_blocks

        measures = importance(source.read(), time, pairs=pairs, **arguments)
    if symbolic:
        from temporal_algebra.api.derivatives import derivative_blocks, derivatives

        formulas = derivatives(source.as_written, values=source.crisp_values(), **arguments)
    if as_json:
        results = (each for each in (measures, formulas) if each)
        found = {key: value for result in results for key, value in result.to_dict().items()}
        print_json({"model": source.name, **found})
        return
    if measures:
        show(importance_blocks(measures))
    if formulas:
        show([*([""] if measures else []), *derivative_blocks(formulas)])


@click.command("simulate")
@options.model_options
@options.times_option
@click.option("--runs", type=float, metavar="N", help="How many runs.  [default: 100000]")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Random seed.")
@click.option(
    "--precision",
    type=float,
    metavar="SHARE",
    help="Run until each interval is within this share of its estimate, such as 0.01.",
)
@click.option("--rare", is_flag=True, help="Use importance sampling, for tiny probabilities.")
@click.option("--mttf", is_flag=True, help="Add the mean time to failure.")
@options.dependencies_option
@options.budget_options
@options.workers_options
@options.json_option
def simulate_command(source: options.ModelSource, as_json: bool, **arguments: Any) -> int:
    """Estimate the unreliability from random histories, for any gates and lifetimes."""
    from temporal_algebra.api.simulate import CutShort, simulate, simulation_blocks

    try:
        result = simulate(source.read(), **arguments)
    except CutShort as error:
        result = error.estimate
        warn(f"the estimate is from the first {result.runs:,} runs: {error}")
    answer(result, simulation_blocks(result), as_json, source.name)
    return 3 if result.cut_short else 0


@click.command("sweep")
@options.model_options
@options.times_option
@click.option(
    "--vary",
    "varied",
    metavar="NAME=VALUES",
    multiple=True,
    help="A list 1,2,5, a range lin(first,last,count) or log(first,last,count), or a "
    "distribution: uniform, loguniform, tri, normal, lognormal, gamma, beta. May be repeated.",
)
@click.option(
    "--measure",
    "measures",
    type=_MEASURE,
    multiple=True,
    help=f"What to compute; may be repeated. {_OF_TESTS}  [default: unreliability]",
)
@click.option(
    "--samples",
    type=int,
    metavar="N",
    help="Draws from the distributions, and from the fuzzy values of --set and --rates.  "
    "[default: 1000]",
)
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Random seed.")
@click.option(
    "--percentile",
    "percentiles",
    type=float,
    metavar="P",
    multiple=True,
    default=(5, 50, 95),
    show_default=True,
    help="A percentile of the sampled results; may be repeated.",
)
@click.option("-o", "--output", metavar="FILE.csv", help='Write every point; "-" prints them.')
@options.dependencies_option
@options.budget_options
@options.workers_options
@options.json_option
def sweep_command(
    source: options.ModelSource,
    varied: tuple[str, ...],
    output: str | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    """A measure over a grid of values, or over random samples of them."""
    from temporal_algebra.api.sweep import sweep, sweep_blocks
    from temporal_algebra.formats.text_files import refuse_to_overwrite, write_whole

    if output == "-" and as_json:
        raise click.UsageError("give either -o - or --json")
    model, values = source.as_written, _variations(varied)
    inputs = (*source.files, *getattr(model, "other_files", ()))
    if output:
        refuse_to_overwrite(output, inputs)
    given = source.crisp_values() if arguments["samples"] is None else source.values()
    fixed = {n: v for n, v in given.items() if n not in values and isinstance(v, Fraction)}
    drawn = {n: v for n, v in given.items() if n not in values and not isinstance(v, Fraction)}
    result = sweep(model.with_values(fixed), values={**values, **drawn}, **arguments)
    if output == "-":
        click.echo(result.to_csv(), nl=False)
        return
    if output:
        write_whole(output, result.to_csv(), inputs)
    note = [f"Every point is in {output}."] if output else []
    answer(result, chain(sweep_blocks(result), note), as_json, source.name)


def _variations(settings: tuple[str, ...]) -> dict[str, str]:
    from temporal_algebra.formats.rate_tables import split_setting

    values: dict[str, str] = {}
    for name, text in map(split_setting, settings):
        if values.setdefault(name, text) != text:
            raise InputError(f'"{name}" is varied twice', hint="list its values in one --vary")
    return values


@click.command("fuzzy")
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
    type=_MEASURE,
    default="unreliability",
    show_default=True,
    help=f"What to find the range of. {_OF_TESTS}",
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
def fuzzy_command(
    source: options.ModelSource,
    times: tuple[float, ...],
    alphas: tuple[float, ...],
    band: bool,
    plot: str | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    """The range of a measure when rates are fuzzy, as in --set "NAME=tri(low,mode,high)"."""
    from temporal_algebra.api.fuzzy import LEVELS, fuzzy, fuzzy_blocks
    from temporal_algebra.reporting.plots import plot_format, plot_times, save_fuzzy

    if plot:
        plot_format(plot)
    model = source.as_written
    at = plot_times(times, _STEPS_IN_A_BAND) if band else times
    result = fuzzy(model, at, source.values(), alphas=alphas or LEVELS, **arguments)
    if plot:
        save_fuzzy(result, plot, (*source.files, *getattr(model, "other_files", ())))
    answer(result, fuzzy_blocks(result), as_json, source.name)
