"""The `formula` command."""

from typing import Any

import click

from temporal_algebra.cli import options
from temporal_algebra.cli.output import console, print_json


@click.command("formula")
@options.model_options
@click.option("--symbolic", is_flag=True, help="Keep the rates as symbols, save for those set.")
@click.option("--integrals", is_flag=True, help="Give nested integrals over generic F and f.")
@click.option(
    "--method",
    type=click.Choice(["auto", "inclusion-exclusion"]),
    default="auto",
    help="Take the paper's route, with a formula for each cut sequence set.",
)
@click.option("--latex", is_flag=True, help="Print LaTeX for math mode.")
@options.dependencies_option
@options.budget_options
@options.json_option
def command(source: options.ModelSource, latex: bool, as_json: bool, **arguments: Any) -> None:
    """The unreliability as a formula in the time t."""
    from temporal_algebra.api.formula import formula

    result = formula(source.read_plain(), values=source.crisp_values(), **arguments)
    if as_json:
        typeset = {"latex": result.to_latex()} if latex else {}
        print_json({"model": source.name, **result.to_dict(), **typeset})
    elif latex:
        click.echo(result.to_latex())
    else:
        from temporal_algebra.cli.views.formula import render

        console().print(render(result))
