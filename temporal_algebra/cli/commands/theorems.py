"""temporal-algebra theorems"""

from typing import Any

import click

from temporal_algebra.cli.options import budget_options, json_option, lemmas_option
from temporal_algebra.cli.output import console, print_json


@click.command("theorems")
@click.argument("name", metavar="[NUMBER]", required=False)
@lemmas_option
@budget_options
@json_option
def command(as_json: bool, **options: Any) -> None:
    """List the theorems, or explain one case by case.

    NUMBER may also be the name of a lattice law or of a lemma.
    """
    from temporal_algebra.api.theorems import theorems
    from temporal_algebra.cli.views.theorems import render

    result = theorems(**options)
    if as_json:
        print_json(result.to_dict())
    else:
        console().print(render(result))
