"""The `chain` command."""

import json
from typing import Any

import click

from temporal_algebra.cli import options
from temporal_algebra.cli.output import console, print_json


@click.command()
@options.model_options
@options.times_option
@click.option("--symbolic", is_flag=True, help="Turn rates into symbols, and add formulas.")
@click.option("--exact", is_flag=True, help="Add formulas and fractions, keeping the numbers.")
@click.option(
    "--rule",
    type=click.Choice(["default", "extended", "ordinary"]),
    help="Take the d-OR paper's rank vectors, with its right rule or its faulty one.",
)
@click.option(
    "--wrong", is_flag=True, help="List the transitions that the ordinary rule gets wrong."
)
@click.option(
    "--merge/--no-merge",
    default=None,
    help="Merge equivalent states; by default, unless the chain is small enough to read.",
)
@click.option("--whole", is_flag=True, help="Build the whole chain, however many modules it has.")
@click.option("--states", is_flag=True, help="List every state with its transitions.")
@click.option("-o", "--output", metavar="FILE", help="Write .tex, .json, .dot, .prism or .sm.")
@options.dependencies_option
@options.budget_options
@options.json_option
def command(
    source: options.ModelSource,
    rule: Any,
    wrong: bool,
    whole: bool,
    states: bool,
    output: str | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    """The Markov chain of a tree, and the measures of a repairable system."""
    from temporal_algebra.api.chain import chain
    from temporal_algebra.api.chain_result import writer_for

    if wrong and rule not in (None, "ordinary"):
        raise click.UsageError("--wrong is about the ordinary rule")
    if output is not None:
        writer_for(output)
    result = chain(
        source.read(),
        rule="ordinary" if wrong else rule or "default",
        whole=whole or states or output is not None,
        **arguments,
    )
    if output is not None:
        result.save(output, source.files)
    if as_json:
        listing = {"chain": json.loads(result.to_json())} if states else {}
        print_json({**result.to_dict(), **listing, "model": source.name})
    else:
        from temporal_algebra.cli.views.chain import render

        console().print(render(result, all_states=states, all_wrong=wrong))
