"""Measures `quantify` on generated priority trees of the given numbers of events."""

import click

from benchmarks.families import priority_tree
from benchmarks.measuring import measure, print_table
from benchmarks.storm import OUR_IMPORTS
from temporal_algebra import quantify


def unreliability(events: int, seed: int) -> float:
    return float(quantify(priority_tree(events, seed), 1, mttf=False).unreliability[0])


@click.command(help=__doc__)
@click.argument("sizes", nargs=-1, type=int, required=True)
@click.option("--trees", default=5, help="Trees of each size.")
@click.option("--limit", default=60.0, help="Seconds for each tree.")
def main(sizes: tuple[int, ...], trees: int, limit: float) -> None:
    runs = (
        (events, seed, measure(unreliability, events, seed, imports=OUR_IMPORTS, seconds=limit))
        for events in sizes
        for seed in range(trees)
    )
    rows = ([n, seed, run.value, run.time_text, f"{run.megabytes:.0f}"] for n, seed, run in runs)
    print_table(["Events", "Seed", "Unreliability", "Time", "MB"], rows)


if __name__ == "__main__":
    main()
