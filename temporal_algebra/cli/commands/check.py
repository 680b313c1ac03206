"""temporal-algebra check"""

import click

from temporal_algebra.budget import Budget
from temporal_algebra.cli.options import budget_options, json_option, lemmas_option
from temporal_algebra.cli.output import console, print_json


@click.command("check")
@click.argument("proof")
@click.option("-o", "--output", metavar="FILE.tex", help="Write a valid proof as a LaTeX document.")
@lemmas_option
@budget_options
@json_option
def command(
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
    from temporal_algebra.api.check import check
    from temporal_algebra.formats.text_files import write_whole

    checked = check(proof, lemmas=lemmas, budget=budget)
    if output is not None and checked.valid:
        write_whole(output, checked.derivation.to_latex(standalone=True) + "\n", [proof, *lemmas])
    if as_json:
        print_json(checked.to_dict())
    else:
        from temporal_algebra.cli.views.check import render

        console().print(render(checked))
    return 0 if checked.valid else 1
