"""temporal-algebra compare"""

from typing import Any

import click

from temporal_algebra.cli import options
from temporal_algebra.cli.output import console, print_json


@click.command("compare")
@click.argument("paths", metavar="MODEL MODEL", nargs=-1)
@click.option(
    "-e",
    "--expression",
    "expressions",
    multiple=True,
    help="An expression of the algebra, in place of a MODEL; files count as first.",
)
@options.dependencies_option
@options.budget_options
@options.json_option
def command(
    paths: tuple[str, ...], expressions: tuple[str, ...], as_json: bool, **arguments: Any
) -> int:
    """Whether two models are equivalent, or a shortest sequence on which they differ.

    The exit status is 1 if they differ.
    """
    from temporal_algebra.algebra.parser import parse
    from temporal_algebra.api.compare import compare

    if len(paths) + len(expressions) != 2:
        raise click.UsageError("give two models, each a file or -e EXPRESSION")
    result = compare(*paths, *map(parse, expressions), **arguments)
    if as_json:
        print_json(result.to_dict())
    else:
        console().print(str(result), soft_wrap=True)
    return 0 if result.equivalent else 1
