"""The `report` command."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from temporal_algebra.budget import Budget
from temporal_algebra.cli import options
from temporal_algebra.cli.output import complain, print_json
from temporal_algebra.errors import InputError, Location

if TYPE_CHECKING:
    from temporal_algebra.model.tree import DependencyRule


@click.command()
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
def command(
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
    found = read_and_report(
        lambda: (source.read_plain(), source.values()), source.files, times, dependencies, budget
    )
    written = [path for output in outputs for path in found.save(output)]
    if tables is not None:
        written += found.save_tables(tables)
    for part, reason in found.skipped.items():
        complain(f"{part}: {reason}", "left out")
    if as_json:
        skipped = {"skipped": list(found.skipped), "skipped_because": dict(found.skipped)}
        print_json({"model": source.name, "files": list(map(str, written)), **skipped})
