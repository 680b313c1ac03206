"""temporal-algebra importance"""

from typing import Any

import click

from temporal_algebra.cli.options import (
    ModelSource,
    budget_options,
    dependencies_option,
    json_option,
    model_options,
)
from temporal_algebra.cli.output import console, print_json


@click.command("importance")
@model_options
@click.option("-t", "--time", type=float, help="Mission time.")
@click.option(
    "--pair",
    "pairs",
    nargs=2,
    multiple=True,
    metavar="A B",
    help="Add the joint importance of two events; may be repeated.",
)
@dependencies_option
@budget_options
@json_option
def command(source: ModelSource, as_json: bool, **options: Any) -> None:
    """How much each basic event matters to the top event."""
    from temporal_algebra.api.importance import importance

    result = importance(source.read(), **options)
    if as_json:
        print_json(result.to_dict())
    else:
        from temporal_algebra.cli.views.importance import render

        console().print(render(result))
