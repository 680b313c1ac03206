"""The commands that state, derive and check identities of the algebra."""

from pathlib import Path
from typing import Any

import click

from temporal_algebra.cli import options
from temporal_algebra.cli.output import answer, print_json
from temporal_algebra.cli.watchdog import held_to

_only_option = click.option(
    "--only", metavar="1-10,12", help="Allow just these theorems and the lattice laws, no lemma."
)
_assume_option = click.option(
    "--assume", metavar="CLAIM", multiple=True, help="A hypothesis on the events; may be repeated."
)


@click.command("prove")
@click.argument("claim")
@click.option("--basic", is_flag=True, help="The variables are distinct basic events.")
@click.option("-o", "--output", metavar="PROOF", help="Write a proof file, .tex, or .v for Coq.")
@click.option("--steps/--no-steps", default=True, help="Derive a true claim, or only decide it.")
@_assume_option
@_only_option
@options.lemmas_option
@options.budget_options
@options.json_option
def prove_command(output: str | None, as_json: bool, **arguments: Any) -> int:
    """Derive or refute an identity or an inclusion.

    CLAIM is "LEFT = RIGHT", or "LEFT => RIGHT" to say that RIGHT has occurred whenever LEFT has.
    The signs are + (or), * (and), < (before), <= (no later than) and ~ (together with).
    The exit status is 1 if the claim is false.

    \b
    temporal-algebra prove "a <= (b + c) = (a <= b) * (a <= c)"
    """
    from temporal_algebra.api.prove import prove, verdict_blocks

    if output is not None and not arguments["steps"]:
        raise click.UsageError("--no-steps leaves no proof for -o to write")
    verdict = prove(**arguments)
    answer(verdict, verdict_blocks(verdict), as_json)
    if output is not None and verdict.holds:
        verdict.save(output)
    return 0 if verdict.holds else 1


@click.command("check")
@click.argument("proof")
@click.option(
    "-o", "--output", metavar="FILE", help="Write a valid proof as .tex or .v, or a table as .csv."
)
@click.option(
    "--free", metavar="LAWS", multiple=True, help="absorption,distributivity need no citation."
)
@click.option("--claim", help="What the proof must prove.")
@click.option("--basic", is_flag=True, help="The events of --claim are distinct basic events.")
@_assume_option
@_only_option
@options.lemmas_option
@options.budget_for_each_options
@options.json_option
def check_command(output: str | None, as_json: bool, **arguments: Any) -> int:
    """Replay a proof file and explain each wrong step, or mark a folder of proofs.

    The exit status is 1 if a step is wrong. A proof file reads like this:

    \b
    basic A B
    B * (A <= B) * A
    = B * (A <= B)    by 5
    = B * (A < B)     by 1, 20
    """
    from temporal_algebra.api.check import CheckedFolder, check, check_blocks

    with held_to(None if Path(arguments["proof"]).is_dir() else arguments["budget"]):
        checked = check(**arguments)
    if output is not None and (checked.valid or isinstance(checked, CheckedFolder)):
        checked.save(output)
    if as_json and isinstance(checked, CheckedFolder):
        for proof in checked.to_dict()["proofs"]:
            print_json(proof)
    else:
        answer(checked, check_blocks(checked), as_json)
    return 0 if checked.valid else 1


@click.command("theorems")
@click.argument("name", metavar="[NUMBER]", required=False)
@click.option("-o", "--output", metavar="FILE.v", help="Write their proofs for Coq.")
@options.lemmas_option
@options.budget_options
@options.json_option
def theorems_command(output: str | None, as_json: bool, **arguments: Any) -> None:
    """List the theorems, or explain one case by case.

    NUMBER may also be the name of a lattice law or of a lemma.
    """
    from temporal_algebra.api.theorems import theorem_blocks, theorems

    result = theorems(**arguments)
    if output is not None:
        result.save(output)
    answer(result, theorem_blocks(result), as_json)
