"""The arguments of the commands that can share out their work."""

import click

from temporal_algebra.cli.options import Command


def workers_options(command: Command) -> Command:
    """Add --jobs and --scheduler; the command gets `jobs` and `scheduler`."""
    jobs = click.option(
        "--jobs", type=click.IntRange(1), default=1, metavar="N", help="Use N local processes."
    )
    scheduler = click.option("--scheduler", metavar="ADDRESS", help="Use a running Dask cluster.")
    return jobs(scheduler(command))
