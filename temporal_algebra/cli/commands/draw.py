"""The `draw` command."""

import sys
from typing import TYPE_CHECKING, Any

import click

from temporal_algebra.budget import Budget
from temporal_algebra.cli.options import (
    ModelSource,
    budget_options,
    dependencies_option,
    json_option,
    model_options,
)
from temporal_algebra.cli.output import print_json

if TYPE_CHECKING:
    from temporal_algebra.model.tree import DependencyRule


def _dates(_context: Any, _option: Any, given: tuple[str, ...]) -> dict[str, float | None] | None:
    dates: dict[str, float | None] = {}
    for text in given:
        name, _, date = (part.strip() for part in text.rpartition("="))
        try:
            if not name or name in dates:
                raise ValueError
            dates[name] = None if date.lower() == "never" else float(date)
        except ValueError:
            raise click.BadParameter(f"{text!r} is not NAME=DATE, once for each event") from None
    return dates or None


@click.command()
@model_options
@click.option("-o", "--output", metavar="FILE", help="A .svg or .dot file, in place of printing.")
@click.option("--dot", is_flag=True, help="Print DOT in place of SVG.")
@click.option("--chain", is_flag=True, help="Draw the tree's Markov chain.")
@click.option(
    "--date",
    "dates",
    metavar="NAME=DATE",
    multiple=True,
    callback=_dates,
    help="Draw a timing diagram in which this event fails then; may be repeated.",
)
@click.option("--width", type=int, metavar="PIXELS", help="Cut a wider tree into parts.")
@dependencies_option
@budget_options
@json_option
def command(
    source: ModelSource,
    output: str | None,
    dot: bool,
    chain: bool,
    dates: dict[str, float | None] | None,
    width: int | None,
    dependencies: "DependencyRule",
    budget: Budget | None,
    as_json: bool,
) -> None:
    """Draw the tree, its Markov chain or a timing diagram."""
    from temporal_algebra.reporting.draw import draw
    from temporal_algebra.reporting.pictures.trees import PAGE_WIDTH

    if dot and output and not output.lower().endswith((".dot", ".gv")):
        raise click.UsageError("--dot needs an output file that ends in .dot or .gv")
    model: Any
    if dates and source.expression is not None:
        from temporal_algebra.algebra.parser import parse

        model = parse(source.expression)
    else:
        model = source.read()
    drawing = draw(
        model,
        chain=chain,
        dates=dates,
        width=PAGE_WIDTH if width is None else width,
        dependencies=dependencies,
        budget=budget,
    )
    if output:
        drawing.save(output, source.files)
        if as_json:
            print_json({"model": source.name, "files": [output]})
    elif as_json:
        content = {"dot": drawing.to_dot()} if dot else {"svg": drawing.to_svg()}
        print_json({"model": source.name, **content})
    else:
        # Both formats are UTF-8, whatever the terminal's code page.
        sys.stdout.buffer.write((drawing.to_dot() if dot else drawing.to_svg()).encode())
