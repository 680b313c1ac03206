"""The convert command."""

import sys
from typing import Literal

import click

from temporal_algebra.cli.options import ModelSource, json_option, model_options
from temporal_algebra.cli.output import print_json


@click.command("convert")
@model_options
@click.option("-o", "--output", metavar="FILE", help="A .dft, .json or .xml file to write.")
@click.option(
    "--to",
    type=click.Choice(["dft", "json", "xml"], case_sensitive=False),
    help="The format, where no file's ending names it.",
)
@json_option
def command(
    source: ModelSource, output: str | None, to: Literal["dft", "json", "xml"] | None, as_json: bool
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
