"""The `analyze` command."""

from typing import Any

import click

from temporal_algebra.cli import options
from temporal_algebra.cli.output import console, print_json

_ROWS_TO_CHOOSE_FROM = 500


@click.command()
@options.model_options
@options.times_option
@options.dependencies_option
@options.budget_options
@options.json_option
def command(source: options.ModelSource, as_json: bool, **arguments: Any) -> None:
    """Start here: unreliability, minimal form, cut sequences and formula."""
    from temporal_algebra.api.analyze import analyze

    if not as_json:
        from temporal_algebra.cli.views.analyze import render

        analysis = analyze(source.read(), limit=_ROWS_TO_CHOOSE_FROM, **arguments)
        console().print(render(analysis))
        return
    if max_terms := click.get_current_context().params["max_terms"]:
        arguments["limit"] = max_terms
    print_json({**analyze(source.read(), **arguments).to_dict(), "model": source.name})
