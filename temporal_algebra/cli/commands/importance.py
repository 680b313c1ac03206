"""temporal-algebra importance"""

from importlib import import_module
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


@click.command("importance")
@model_options
@time_option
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
@dependencies_option
@budget_options
@json_option
def command(
    source: ModelSource,
    time: float | None,
    pairs: tuple[tuple[str, str], ...],
    symbolic: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """How much each basic event matters to the top event."""
    results: dict[str, Any] = {}
    if not symbolic or time is not None or pairs:
        from temporal_algebra.api.importance import importance

        results["importance"] = importance(source.read(), time, pairs=pairs, **options)
    if symbolic:
        from temporal_algebra.api.derivatives import derivatives

        results["derivatives"] = derivatives(
            source.read_plain(), values=source.crisp_values(), **options
        )
    if as_json:
        print_json({k: v for result in results.values() for k, v in result.to_dict().items()})
        return
    for position, (name, result) in enumerate(results.items()):
        if position:
            console().print()
        console().print(import_module(f"temporal_algebra.cli.views.{name}").render(result))
