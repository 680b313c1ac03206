"""The commands that say how the top event comes about."""

from typing import Any

import click

from temporal_algebra.cli import options
from temporal_algebra.cli.output import answer, complain

_USUAL_ROWS = 200


@click.command("form")
@options.model_options
@options.times_option
@click.option("--primes", is_flag=True, help="Give all the primes, not only the fewest.")
@click.option("--steps", is_flag=True, help="Show the derivation, with the theorems' numbers.")
@click.option("--canonical", is_flag=True, help="Show the canonical form, not yet minimised.")
@click.option("--trace", is_flag=True, help="Show Algorithm 1's verdict on each of its terms.")
@click.option(
    "--limit",
    type=click.IntRange(0),
    metavar="N",
    help="List the first N terms over basic events; with a time, rank N (20 as a rule).",
)
@options.dependencies_option
@options.budget_options
@options.json_option
def form_command(
    source: options.ModelSource, limit: int | None, as_json: bool, **arguments: Any
) -> int:
    """The minimal form: the top event as a sum of cut sequence sets; with a time, ranked."""
    from temporal_algebra.algebra.parser import parse
    from temporal_algebra.api.form import form, form_blocks
    from temporal_algebra.api.ranking import USUAL_RANKS

    is_for_reading = limit is None and not as_json
    rows = (USUAL_RANKS if arguments["times"] else _USUAL_ROWS) if is_for_reading else limit
    is_plain = source.expression is not None and not source.values()
    model = parse(source.name) if is_plain else source.read()
    result = form(model, limit=rows, partial=True, **arguments)
    answer(
        result,
        form_blocks(result, expanded=not (is_for_reading or result.leading)),
        as_json,
        source.name,
        wrap=False,
    )
    # The factored form is the whole answer, unless a budget or the steps were asked for.
    may_do = is_for_reading or result.leading or result.gate_by_gate
    is_whole = (
        may_do
        and result.factored
        and not any(arguments[k] for k in ("budget", "steps", "canonical", "trace"))
    )
    ranking_stopped = result.leading and result.leading.ranking.cut_short
    if not (reason := ranking_stopped or (None if is_whole else result.cut_short)):
        return 0
    complain(reason)
    return 3


@click.command("sequences")
@options.model_options
@options.times_option
@click.option("--all", "every", is_flag=True, help="Give every cut sequence, not only the minimal.")
@click.option("--ranked", is_flag=True, help="Give the 20 most probable, whatever else fails.")
@click.option("--modules", is_flag=True, help="Take each independent module as one event.")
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
def sequences_command(
    source: options.ModelSource,
    every: bool,
    limit: int | None,
    count: bool,
    as_json: bool,
    **arguments: Any,
) -> int:
    """Cut sequences, shortest first; with a time, each with its probability."""
    from temporal_algebra.api.sequences import sequence_blocks, sequences

    is_for_reading = limit is None and not (as_json or arguments["ranked"])
    rows = 0 if count else _USUAL_ROWS if is_for_reading else limit
    result = sequences(source.read(), minimal=not every, limit=rows, partial=True, **arguments)
    answer(result, sequence_blocks(result), as_json, source.name, wrap=False)
    if result.cut_short is None:
        return 0
    complain(result.cut_short)
    return 3


@click.command("cutsets")
@options.model_options
@options.time_option
@click.option("--paths", "dual", is_flag=True, help="Give the minimal path sets instead.")
@click.option("--max-order", type=click.IntRange(0), metavar="N", help="Drop larger sets.")
@click.option(
    "--min-probability", type=float, default=0.0, metavar="P", help="Drop less probable sets."
)
@click.option("--limit", type=click.IntRange(0), metavar="N", help="List only the first N.")
@click.option("--count", is_flag=True, help="Count the sets without listing them.")
@click.option(
    "--bounds", is_flag=True, help="Add the exact, min-cut upper bound and rare-event values."
)
@options.dependencies_option
@options.budget_options
@options.json_option
def cutsets_command(
    source: options.ModelSource,
    dual: bool,
    count: bool,
    limit: int | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    """Minimal cut sets or path sets, the most probable first."""
    from temporal_algebra.api.cutsets import cut_set_blocks, cutsets

    result = cutsets(source.read(), paths=dual, limit=0 if count else limit, **arguments)
    answer(result, cut_set_blocks(result), as_json, source.name, wrap=False)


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
def compare_command(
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
    answer(result, [str(result)], as_json, wrap=False)
    return 0 if result.equivalent else 1
