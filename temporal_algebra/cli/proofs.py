"""The commands that state, derive and check identities of the algebra."""

from typing import Any

import click

from temporal_algebra.budget import Budget
from temporal_algebra.cli import options
from temporal_algebra.cli.output import answer


@click.command("prove")
@click.argument("claim")
@click.option("--basic", is_flag=True, help="The variables are distinct basic events.")
@click.option("-o", "--output", metavar="PROOF", help="Write a proof file, or a .tex document.")
@click.option("--steps/--no-steps", default=True, help="Derive a true claim, or only decide it.")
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
@click.option("-o", "--output", metavar="FILE.tex", help="Write a valid proof as a LaTeX document.")
@options.lemmas_option
@options.budget_options
@options.json_option
def check_command(
    proof: str, output: str | None, lemmas: tuple[str, ...], budget: Budget | None, as_json: bool
) -> int:
    """Replay a proof file, and explain its first wrong step.

    The exit status is 1 if a step is wrong. A proof file reads like this:

    \b
    basic A B
    B * (A <= B) * A
    = B * (A <= B)    by 5
    = B * (A < B)     by 1, 20
    """
    from temporal_algebra.api.check import check, check_blocks
    from temporal_algebra.formats.text_files import write_whole

    checked = check(proof, lemmas=lemmas, budget=budget)
    if output is not None and checked.valid:
        write_whole(output, checked.derivation.to_latex(standalone=True) + "\n", [proof, *lemmas])
    answer(checked, check_blocks(checked), as_json)
    return 0 if checked.valid else 1


@click.command("theorems")
@click.argument("name", metavar="[NUMBER]", required=False)
@options.lemmas_option
@options.budget_options
@options.json_option
def theorems_command(as_json: bool, **arguments: Any) -> None:
    """List the theorems, or explain one case by case.

    NUMBER may also be the name of a lattice law or of a lemma.
    """
    from temporal_algebra.api.theorems import theorem_blocks, theorems

    result = theorems(**arguments)
    answer(result, theorem_blocks(result), as_json)
