"""The `simulate` command."""

from typing import Any

import click

from temporal_algebra.cli import options
from temporal_algebra.cli.options import workers_options
from temporal_algebra.cli.output import console, print_json


@click.command()
@options.model_options
@options.times_option
@click.option("--runs", type=float, metavar="N", help="How many runs.  [default: 100000]")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Random seed.")
@click.option(
    "--precision",
    type=float,
    metavar="SHARE",
    help="Run until each interval is within this share of its estimate, such as 0.01.",
)
@click.option("--rare", is_flag=True, help="Use importance sampling, for tiny probabilities.")
@click.option("--mttf", is_flag=True, help="Add the mean time to failure.")
@options.dependencies_option
@options.budget_options
@workers_options
@options.json_option
def command(source: options.ModelSource, as_json: bool, **arguments: Any) -> None:
    """Estimate the unreliability from random histories, for any gates and lifetimes."""
    from temporal_algebra.api.simulate import simulate

    result = simulate(source.read(), **arguments)
    if as_json:
        print_json({**result.to_dict(), "model": source.name})
    else:
        from temporal_algebra.cli.views.simulate import render

        console().print(render(result))
