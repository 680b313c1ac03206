"""temporal-algebra prove"""

from typing import Any

import click

from temporal_algebra.cli.options import budget_options, json_option, lemmas_option
from temporal_algebra.cli.output import console, print_json


@click.command("prove")
@click.argument("claim")
@click.option("--basic", is_flag=True, help="The variables are distinct basic events.")
@click.option("-o", "--output", metavar="PROOF", help="Write a proof file, or a .tex document.")
@click.option("--steps/--no-steps", default=True, help="Derive a true claim, or only decide it.")
@lemmas_option
@budget_options
@json_option
def command(output: str | None, as_json: bool, **options: Any) -> int:
    """Derive or refute an identity or an inclusion.

    CLAIM is "LEFT = RIGHT", or "LEFT => RIGHT" to say that RIGHT has occurred whenever LEFT has.
    The signs are + (or), * (and), < (before), <= (no later than) and ~ (together with).
    The exit status is 1 if the claim is false.

    \b
    temporal-algebra prove "a <= (b + c) = (a <= b) * (a <= c)"
    """
    from temporal_algebra.api.prove import prove

    if output is not None and not options["steps"]:
        raise click.UsageError("--no-steps leaves no proof for -o to write")
    verdict = prove(**options)
    if as_json:
        print_json(verdict.to_dict())
    else:
        from temporal_algebra.cli.views.prove import render

        console().print(render(verdict))
    if output is not None and verdict.holds:
        verdict.save(output)
    return 0 if verdict.holds else 1
