"""The `sweep` command."""

from fractions import Fraction
from typing import Any

import click

from temporal_algebra.cli import options
from temporal_algebra.cli.options import workers_options
from temporal_algebra.cli.output import console, print_json
from temporal_algebra.errors import InputError


@click.command()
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
    type=click.Choice(["unreliability", "mttf", "unavailability"]),
    multiple=True,
    help="What to compute; may be repeated.  [default: unreliability]",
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
@workers_options
@options.json_option
def command(
    source: options.ModelSource,
    varied: tuple[str, ...],
    output: str | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    """A measure over a grid of values, or over random samples of them."""
    from temporal_algebra.api.sweep import sweep
    from temporal_algebra.formats.text_files import refuse_to_overwrite, write_whole

    if output == "-" and as_json:
        raise click.UsageError("give either -o - or --json")
    model, values = source.read_plain(), _variations(varied)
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
    if as_json:
        print_json({**result.to_dict(), "model": source.name})
    else:
        from temporal_algebra.cli.views.sweep import render

        console().print(render(result, output))


def _variations(settings: tuple[str, ...]) -> dict[str, str]:
    from temporal_algebra.formats.rate_tables import split_setting

    values: dict[str, str] = {}
    for name, text in map(split_setting, settings):
        if values.setdefault(name, text) != text:
            raise InputError(f'"{name}" is varied twice', hint="list its values in one --vary")
    return values
