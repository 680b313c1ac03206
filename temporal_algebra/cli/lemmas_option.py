"""The option that prove, check and theorems share."""

import click

lemmas_option = click.option(
    "--lemmas",
    metavar="FILE",
    multiple=True,
    help="A file of your own theorems, each decided before use; may be repeated.",
)
