"""temporal-algebra form"""

from typing import Any

import click

from temporal_algebra.cli import options
from temporal_algebra.cli.output import complain, console, print_json

_USUAL_ROWS = 200


@click.command("form")
@options.model_options
@click.option("--primes", is_flag=True, help="Give all the primes, not only the fewest.")
@click.option("--steps", is_flag=True, help="Show the derivation, with the theorems' numbers.")
@click.option(
    "--limit", type=click.IntRange(0), metavar="N", help="List the first N terms over basic events."
)
@options.dependencies_option
@options.budget_options
@options.json_option
def command(source: options.ModelSource, limit: int | None, as_json: bool, **arguments: Any) -> int:
    """The minimal form: the top event as a sum of cut sequence sets."""
    from temporal_algebra.algebra.parser import parse
    from temporal_algebra.api.form import form

    is_for_reading = limit is None and not as_json
    rows = _USUAL_ROWS if is_for_reading else limit
    is_plain = source.expression is not None and not source.values()
    model = parse(source.name) if is_plain else source.read()
    result = form(model, limit=rows, partial=True, **arguments)
    if as_json:
        print_json({"model": source.name, **result.to_dict()})
    else:
        from temporal_algebra.cli.views.form import render

        console().print(render(result, None, expanded=not is_for_reading), soft_wrap=True)
    # The factored form is the whole answer, unless a budget or the steps were asked for.
    is_whole = (
        is_for_reading and result.factored and not (arguments["budget"] or arguments["steps"])
    )
    if result.cut_short is None or is_whole:
        return 0
    complain(result.cut_short)
    return 3
