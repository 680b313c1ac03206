"""The arguments that several commands share. Nothing heavy is imported until one is used."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import click

from temporal_algebra.budget import Budget
from temporal_algebra.cli.watchdog import held_to
from temporal_algebra.errors import InputError

if TYPE_CHECKING:
    from fractions import Fraction

    from temporal_algebra.model.chain import ChainModel
    from temporal_algebra.model.quantities import FuzzyNumber
    from temporal_algebra.model.tree import FaultTree


Command = Callable[..., Any]


def _at_most_one(_: click.Context, __: click.Parameter, times: tuple[float, ...]) -> float | None:
    if len(times) > 1:
        raise click.BadParameter("this command takes one mission time")
    return times[0] if times else None


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
times_option = click.option(
    "-t", "--time", "times", type=float, multiple=True, help="Mission time; may be repeated."
)
time_option = click.option(
    "-t", "--time", type=float, multiple=True, callback=_at_most_one, help="Mission time."
)
dependencies_option = click.option(
    "--dependencies",
    type=click.Choice(["simultaneous", "sequential"]),
    default="simultaneous",
    show_default=True,
    help="Fail dependents at their trigger's date, or one by one after it as Storm does.",
)


@dataclass(frozen=True)
class ModelSource:
    """The model that the arguments name, not yet read."""

    paths: tuple[str, ...]
    expression: str | None
    settings: tuple[str, ...]
    rates_file: str | None
    top: str | None = None

    @property
    def files(self) -> tuple[str, ...]:
        """The inputs, which no output may overwrite."""
        return self.paths if self.rates_file is None else (*self.paths, self.rates_file)

    @property
    def name(self) -> str:
        return self.paths[0] if self.expression is None else self.expression

    def values(self) -> "dict[str, Fraction | FuzzyNumber]":
        """What --rates and --set give; --set wins."""
        if not self.settings and self.rates_file is None:
            return {}
        from temporal_algebra.formats.rate_tables import parse_setting, read_rates

        from_file = {} if self.rates_file is None else read_rates(self.rates_file, self.as_written)
        return from_file | dict(map(parse_setting, self.settings))

    def crisp_values(self) -> "dict[str, Fraction]":
        """The same, with each fuzzy value at its mode."""
        from temporal_algebra.api.arguments import crisp

        return crisp(self.values())

    def values_and_symbols(self) -> "dict[str, Fraction | str]":
        """The same, where --set may also give a name that is no number, to stand as a symbol."""
        from temporal_algebra.formats.rate_tables import parse_setting, split_setting

        symbols, numbers = dict[str, str](), []
        for setting in self.settings:
            name, text = split_setting(setting)
            symbols.pop(name, None)
            try:
                parse_setting(setting)
            except InputError:
                if not text.isidentifier() or text.lower() in ("nan", "inf", "infinity"):
                    raise
                symbols[name] = text
            else:
                numbers.append(setting)
        return {**replace(self, settings=tuple(numbers)).crisp_values(), **symbols}

    @functools.cached_property
    def as_written(self) -> "FaultTree | ChainModel":
        """The model without --set and --rates."""
        if self.expression is None:
            from temporal_algebra.formats.loader import load

            return load(*self.paths, top=self.top)
        from temporal_algebra.algebra.parser import parse
        from temporal_algebra.model.expression_tree import tree_of_expression

        return tree_of_expression(parse(self.expression))

    def read(self) -> "FaultTree | ChainModel":
        """The model with its values set."""
        return self.as_written.with_values(self.crisp_values())


def model_options(command: Command) -> Command:
    """Add MODEL, -e, --set, --rates and --top; the command gets them as `source`."""

    @click.argument("paths", metavar="MODEL", nargs=-1)
    @click.option("-e", "--expression", help="An expression of the algebra, in place of MODEL.")
    @click.option(
        "--set", "settings", metavar="NAME=VALUE", multiple=True, help="Give a parameter or a rate."
    )
    @click.option("--rates", metavar="FILE", help="Give many values from a CSV or .xlsx table.")
    @click.option("--top", metavar="NAME", help="Take this element as the top event.")
    @functools.wraps(command)
    def wrapper(
        paths: tuple[str, ...],
        expression: str | None,
        settings: tuple[str, ...],
        rates: str | None,
        top: str | None,
        **others: Any,
    ) -> Any:
        if bool(paths) == (expression is not None):
            raise click.UsageError("give either a MODEL file or -e EXPRESSION")
        if top is not None and expression is not None:
            raise click.UsageError("--top needs a MODEL file")
        return command(source=ModelSource(paths, expression, settings, rates, top), **others)

    return wrapper


def budget_options(command: Command) -> Command:
    """Add the limits, and hold the whole command to them; it gets `budget`, or None."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> Any:
        with held_to(arguments["budget"]):
            return command(**arguments)

    return budget_for_each_options(wrapper)


def budget_for_each_options(command: Command) -> Command:
    """Add the limits, for a command that spends them anew on each of its files."""

    @click.option(
        "--timeout", type=click.FloatRange(0, min_open=True), metavar="SECONDS", help="Time limit."
    )
    @click.option("--max-states", type=click.IntRange(1), metavar="N", help="Limit on states.")
    @click.option("--max-terms", type=click.IntRange(1), metavar="N", help="Limit on terms.")
    @click.option(
        "--max-memory", metavar="SIZE", help="Limit on memory, like 2G.  [default: 3/4 of all]"
    )
    @functools.wraps(command)
    def wrapper(**arguments: Any) -> Any:
        limits = {field.name: arguments.pop(field.name) for field in fields(Budget)}
        given = {name: value for name, value in limits.items() if value is not None}
        return command(budget=Budget(**given) if given else None, **arguments)

    return wrapper


lemmas_option = click.option(
    "--lemmas",
    metavar="FILE",
    multiple=True,
    help="A file of your own theorems, each decided before use; may be repeated.",
)


def workers_options(command: Command) -> Command:
    """Add --jobs and --scheduler; the command gets `jobs` and `scheduler`."""
    jobs = click.option(
        "--jobs", type=click.IntRange(1), default=1, metavar="N", help="Use N local processes."
    )
    scheduler = click.option("--scheduler", metavar="ADDRESS", help="Use a running Dask cluster.")
    return jobs(scheduler(command))
