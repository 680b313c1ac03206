"""temporal-algebra importance"""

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
    measures = formulas = None
    if not symbolic or time is not None or pairs:
        from temporal_algebra.api.importance import importance

        measures = importance(source.read(), time, pairs=pairs, **options)
    if symbolic:
        from temporal_algebra.api.derivatives import derivatives

        formulas = derivatives(source.read_plain(), values=source.crisp_values(), **options)
    if as_json:
        results = (each for each in (measures, formulas) if each)
        found = {key: value for result in results for key, value in result.to_dict().items()}
        print_json({"model": source.name, **found})
        return
    if measures:
        from temporal_algebra.cli.views import importance as measures_view

        console().print(measures_view.render(measures))
    if measures and formulas:
        console().print()
    if formulas:
        from temporal_algebra.cli.views import derivatives as formulas_view

        console().print(formulas_view.render(formulas))
