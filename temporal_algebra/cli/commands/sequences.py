"""temporal-algebra sequences"""

from typing import Any

import click

from temporal_algebra.cli import options
from temporal_algebra.cli.output import complain, console, print_json

_USUAL_ROWS = 200


@click.command("sequences")
@options.model_options
@options.times_option
@click.option("--all", "every", is_flag=True, help="Give every cut sequence, not only the minimal.")
@click.option("--max-length", type=click.IntRange(0), metavar="N", help="Drop longer sequences.")
@click.option(
    "--limit",
    type=click.IntRange(0),
    metavar="N",
    help=f"List only the first N; {_USUAL_ROWS} unless --json is given.",
)
@click.option("--count", is_flag=True, help="Count the sequences without listing them.")
@options.dependencies_option
@options.budget_options
@options.json_option
def command(
    source: options.ModelSource,
    every: bool,
    limit: int | None,
    count: bool,
    as_json: bool,
    **arguments: Any,
) -> int:
    """Cut sequences, shortest first; with a time, each with its probability."""
    from temporal_algebra.api.sequences import sequences

    rows = 0 if count else _USUAL_ROWS if limit is None and not as_json else limit
    result = sequences(source.read(), minimal=not every, limit=rows, partial=True, **arguments)
    if as_json:
        print_json({"model": source.name, **result.to_dict()})
    else:
        from temporal_algebra.cli.views.sequences import render

        console().print(render(result, None), soft_wrap=True)
    if result.cut_short is None:
        return 0
    complain(result.cut_short)
    return 3
