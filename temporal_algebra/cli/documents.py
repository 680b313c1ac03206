"""The commands that write a model as a file, a picture or a report."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from temporal_algebra.budget import Budget, Meter
from temporal_algebra.cli import options
from temporal_algebra.cli.output import complain, print_json
from temporal_algebra.errors import InputError, Location

if TYPE_CHECKING:
    from temporal_algebra.model.tree import DependencyRule

_SHARE_FOR_ANALYSIS = 0.8
"""Of a report's time limit. The rest is for drawing and writing."""


@click.command("convert")
@options.model_options
@click.option("-o", "--output", metavar="FILE", help="A .dft, .json or .xml file to write.")
@click.option(
    "--to",
    type=click.Choice(["dft", "json", "xml"], case_sensitive=False),
    help="The format, where no file's ending names it.",
)
@options.json_option
def convert_command(
    source: options.ModelSource,
    output: str | None,
    to: Literal["dft", "json", "xml"] | None,
    as_json: bool,
) -> None:
    """Write a tree as Galileo, Storm's JSON or Open-PSA."""
    from temporal_algebra.api.convert import convert
    from temporal_algebra.formats.text_files import refuse_to_overwrite

    if output is not None:
        refuse_to_overwrite(output, [source.rates_file])
    result = convert(source.read(), output, to=to)
    if as_json:
        print_json(result.to_dict())
    elif output is None:
        # The XML declares UTF-8, whatever the terminal's code page is.
        sys.stdout.buffer.write(result.text.encode())
        sys.stdout.buffer.flush()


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


@click.command("draw")
@options.model_options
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
@options.dependencies_option
@options.budget_options
@options.json_option
def draw_command(
    source: options.ModelSource,
    output: str | None,
    dot: bool,
    dates: dict[str, float | None] | None,
    width: int | None,
    as_json: bool,
    **arguments: Any,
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
    drawing = draw(model, dates=dates, width=PAGE_WIDTH if width is None else width, **arguments)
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


@click.command("report")
@options.model_options
@click.option(
    "-o",
    "--output",
    "outputs",
    metavar="FILE",
    multiple=True,
    help="A .html, .tex, .md or .csv file; may be repeated.",
)
@click.option("--tables", metavar="FOLDER", help="Write each table there as a CSV file.")
@options.times_option
@options.dependencies_option
@options.budget_options
@options.json_option
def report_command(
    source: options.ModelSource,
    outputs: tuple[str, ...],
    tables: str | None,
    times: tuple[float, ...],
    dependencies: "DependencyRule",
    budget: Budget | None,
    as_json: bool,
) -> None:
    """Write the whole analysis as a page, as LaTeX, as Markdown or as tables."""
    if not outputs and tables is None:
        raise click.UsageError("say where the report goes, as in -o report.html")
    from temporal_algebra.formats.text_files import refuse_to_overwrite
    from temporal_algebra.reporting.report import read_and_report, report_format

    for output in outputs:
        report_format(output)
        refuse_to_overwrite(output, source.files)
        # Better said now than after the analysis.
        if not (folder := Path(output).parent).is_dir():
            cause = f"the file cannot be written: there is no folder {folder}"
            raise InputError(cause, Location(output))
    if not (meter := Meter(budget)).has_usual_timeout:
        budget = meter.share(_SHARE_FOR_ANALYSIS * meter.seconds_left).budget
    found = read_and_report(
        lambda: (source.as_written, source.values()), source.files, times, dependencies, budget
    )
    written = [path for output in outputs for path in found.save(output)]
    if tables is not None:
        written += found.save_tables(tables)
    for part, reason in found.skipped.items():
        complain(f"{part}: {reason}", "left out")
    if as_json:
        skipped = {"skipped": list(found.skipped), "skipped_because": dict(found.skipped)}
        print_json({"model": source.name, "files": list(map(str, written)), **skipped})
