"""The commands that give a model's numbers and formulas."""

import json
from dataclasses import replace
from functools import partial
from typing import Any

import click

from temporal_algebra.budget import Budget, Meter
from temporal_algebra.cli import options
from temporal_algebra.cli.output import complain, exit_status, print_json, show
from temporal_algebra.errors import BudgetExceeded, TemporalAlgebraError


@click.command("analyze")
@options.model_options
@options.times_option
@options.dependencies_option
@options.budget_options
@options.json_option
def analyze_command(source: options.ModelSource, as_json: bool, **arguments: Any) -> None:
    """Start here: unreliability, its leading causes, form, sequences and formula."""
    from temporal_algebra.api.analysis_result import analysis_blocks
    from temporal_algebra.api.analyze import analysis_for

    if not as_json:
        show(analysis_blocks(analysis_for("page", source.read(), **arguments)))
        return
    if max_terms := click.get_current_context().params["max_terms"]:
        arguments["limit"] = max_terms
    print_json({**analysis_for("data", source.read(), **arguments).to_dict(), "model": source.name})


@click.command("quantify")
@options.model_options
@options.times_option
@click.option("--mttf", is_flag=True, help="Add the mean time to failure.")
@click.option("--curves", is_flag=True, help="Add reliability, density and hazard rate.")
@click.option(
    "--level",
    "levels",
    type=float,
    metavar="P",
    multiple=True,
    help="Add the time at which the unreliability reaches P.",
)
@click.option("--digits", type=int, metavar="N", help="Give N right digits.")
@click.option(
    "--method",
    type=click.Choice(["auto", "inclusion-exclusion", "chain"]),
    default="auto",
    help="Take the paper's route, or a Markov chain, in place of the fastest.",
)
@click.option("--join", is_flag=True, help="Read all the Open-PSA files as one model.")
@click.option("--plot", metavar="FILE", help="Save the curve as .svg, .png or .pdf.")
@options.dependencies_option
@options.budget_for_each_options
@options.workers_options
@options.json_option
def quantify_command(
    source: options.ModelSource,
    join: bool,
    plot: str | None,
    jobs: int,
    scheduler: str | None,
    as_json: bool,
    **arguments: Any,
) -> int:
    """Unreliability and mean time to failure of one model or of many."""
    from temporal_algebra.api.quantify import bounds_rows, quantities_blocks
    from temporal_algebra.cli import many_models
    from temporal_algebra.studies.workers import run_tasks
    from temporal_algebra.typesetting.blocks import Facts, Paragraph

    apart = [] if join else [replace(source, paths=(path,)) for path in source.paths]
    sources = apart or [source]
    if plot and (len(sources) > 1 or not arguments["times"]):
        raise click.UsageError("--plot needs one model and a time")
    if plot:
        from temporal_algebra.reporting.plots import plot_format

        plot_format(plot)
    results = run_tasks(
        partial(many_models.solve, arguments=arguments),
        (many_models.read(each, arguments["budget"]) for each in sources),
        jobs=jobs,
        scheduler=scheduler,
        meter=Meter(Budget(timeout=None)),
        activity="solving models",
    )
    status = 0
    for each, result in zip(sources, results, strict=True):
        title = [Paragraph(each.name, "strong")] if len(sources) > 1 else []
        if isinstance(result, TemporalAlgebraError):
            status = max(status, exit_status(result))
            is_placed = result.where.file is not None or len(sources) == 1
            complain(str(result) if is_placed else f"{each.name}: {result}")
            bounds = None
            if isinstance(result, BudgetExceeded):
                bounds = result.bounds or ((0.0, 1.0),) * len(arguments["times"])
            if as_json:
                known = {"bounds": bounds} if bounds else {}
                print_json({"model": each.name, "error": str(result), **known})
            elif rows := list(bounds_rows(arguments["times"], bounds)):
                show([*title, Facts("bounds", rows)])
        elif as_json:
            print_json({**result.to_dict(), "model": each.name})
        else:
            show([*title, *quantities_blocks(result)])
    if plot and not status:
        many_models.save_plot(source, plot, arguments)
    return status


@click.command("formula")
@options.model_options
@click.option("--symbolic", is_flag=True, help="Keep the rates as symbols, save for those set.")
@click.option("--alike", is_flag=True, help="Let events of equal lifetime share their symbols.")
@click.option(
    "--all-symbols", is_flag=True, help="Also keep dormancies and PDEP chances as symbols."
)
@click.option("--full", is_flag=True, help="Print the closed form, however long it is.")
@click.option("--integrals", is_flag=True, help="Give nested integrals over generic F and f.")
@click.option(
    "--method",
    type=click.Choice(["auto", "inclusion-exclusion"]),
    default="auto",
    help="Take the paper's route, with a formula for each cut sequence set.",
)
@click.option("--approximate", is_flag=True, help="Give the rare-event approximation.")
@click.option("--mttf", is_flag=True, help="Give the mean time to failure.")
@options.times_option
@click.option("-o", "--output", metavar="FILE", help="Write it as .py, .c, .m, .xlsx or .tex.")
@click.option("--latex", is_flag=True, help="Print LaTeX for math mode.")
@options.dependencies_option
@options.budget_options
@options.json_option
def formula_command(
    source: options.ModelSource, latex: bool, as_json: bool, full: bool, **arguments: Any
) -> None:
    """The unreliability as a formula in the time t. --set A=lam gives A's rate a symbol."""
    from temporal_algebra.api.formula import formula, formula_blocks
    from temporal_algebra.formats.text_files import refuse_to_overwrite

    values = source.values_and_symbols()
    if output := arguments["output"]:
        refuse_to_overwrite(output, source.files)
    result = formula(source.as_written, values=values, full=full or latex or as_json, **arguments)
    if as_json:
        typeset = {"latex": result.to_latex()} if latex else {}
        print_json({"model": source.name, **result.to_dict(), **typeset})
    elif latex:
        click.echo(result.to_latex())
    elif not output:
        show(formula_blocks(result, full=full))


@click.command("chain")
@options.model_options
@options.times_option
@click.option("--symbolic", is_flag=True, help="Turn rates into symbols, and add formulas.")
@click.option("--exact", is_flag=True, help="Add formulas and fractions, keeping the numbers.")
@click.option(
    "--rule",
    type=click.Choice(["default", "extended", "ordinary"]),
    help="Take the d-OR paper's rank vectors, with its right rule or its faulty one.",
)
@click.option(
    "--wrong", is_flag=True, help="List the transitions that the ordinary rule gets wrong."
)
@click.option(
    "--merge/--no-merge",
    default=None,
    help="Merge equivalent states; by default, unless the chain is small enough to read.",
)
@click.option("--whole", is_flag=True, help="Build the whole chain, however many modules it has.")
@click.option("--approximate", is_flag=True, help="Give the formulas to leading order.")
@click.option(
    "--max-pfd", type=float, metavar="P", help="Find the longest interval for this PFDavg."
)
@click.option("--max-pfh", type=float, metavar="W", help="Find the longest interval for this PFH.")
@click.option("--interval", metavar="NAME", help="The inspection or parameter that those may vary.")
@click.option("--plot", metavar="FILE", help="Save the unavailability as .svg, .png or .pdf.")
@click.option("--states", is_flag=True, help="List every state with its transitions.")
@click.option("-o", "--output", metavar="FILE", help="Write .tex, .json, .dot, .prism or .sm.")
@options.dependencies_option
@options.budget_options
@options.json_option
def chain_command(
    source: options.ModelSource,
    rule: Any,
    wrong: bool,
    whole: bool,
    states: bool,
    plot: str | None,
    output: str | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    """The Markov chain of a tree, and the measures of a repairable system."""
    from temporal_algebra.api.chain import chain
    from temporal_algebra.api.chain_result import chain_blocks, writer_for

    if wrong and rule not in (None, "ordinary"):
        raise click.UsageError("--wrong is about the ordinary rule")
    if output is not None:
        writer_for(output)
    if plot:
        from temporal_algebra.reporting import plots

        plots.plot_format(plot)
        if not arguments["times"]:
            raise click.UsageError("--plot needs a time")
    result = chain(
        source.read(),
        rule="ordinary" if wrong else rule or "default",
        whole=whole or states or output is not None,
        **arguments,
    )
    if output is not None:
        result.save(output, source.files)
    if plot:
        plots.save_unavailability(
            result, plot, source.files, arguments["dependencies"], arguments["budget"]
        )
    if as_json:
        listing = {"chain": json.loads(result.to_json())} if states else {}
        print_json({**result.to_dict(), **listing, "model": source.name})
    else:
        show(chain_blocks(result, all_states=states, all_wrong=wrong))
