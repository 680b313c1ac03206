"""temporal-algebra cutsets"""

from typing import Any

import click

from temporal_algebra.cli.options import (
    ModelSource,
    budget_options,
    dependencies_option,
    json_option,
    model_options,
    time_option,
)
from temporal_algebra.cli.output import console, print_json


@click.command("cutsets")
@model_options
@time_option
@click.option("--paths", "dual", is_flag=True, help="Give the minimal path sets instead.")
@click.option("--max-order", type=click.IntRange(0), metavar="N", help="Drop larger sets.")
@click.option(
    "--min-probability", type=float, default=0.0, metavar="P", help="Drop less probable sets."
)
@click.option("--limit", type=click.IntRange(0), metavar="N", help="List only the first N.")
@click.option("--count", is_flag=True, help="Count the sets without listing them.")
@click.option(
    "--bounds", is_flag=True, help="Add the exact, min-cut upper bound and rare-event values."
)
@dependencies_option
@budget_options
@json_option
def command(
    source: ModelSource, dual: bool, count: bool, limit: int | None, as_json: bool, **options: Any
) -> None:
    """Minimal cut sets or path sets, the most probable first."""
    from temporal_algebra.api.cutsets import cutsets

    result = cutsets(source.read(), paths=dual, limit=0 if count else limit, **options)
    if as_json:
        print_json({"model": source.name, **result.to_dict()})
    else:
        from temporal_algebra.cli.views.cutsets import render

        console().print(render(result))
