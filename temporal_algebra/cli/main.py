"""Finds the commands, and turns each way a run can end into a message and an exit status."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import click

from temporal_algebra.cli.output import complain, exit_status, talking_to_user
from temporal_algebra.errors import InputError, TemporalAlgebraError, codes_spelt_out, suggestion

_COMMANDS = {
    "analysis": ("analyze", "quantify", "formula", "chain"),
    "failures": ("form", "sequences", "cutsets", "compare"),
    "proofs": ("prove", "check", "theorems"),
    "studies": ("importance", "simulate", "sweep", "fuzzy"),
    "documents": ("convert", "draw", "report"),
}
"""The commands of each file of this package. A file is imported when one of them is wanted."""
_FILE_OF = {name: file for file, names in _COMMANDS.items() for name in names}
_INTERRUPTED = 130
_BROKEN_PIPE = 141
_INTERNAL_ERROR = 70


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_FILE_OF)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        module = import_module(f"{__package__}.{_FILE_OF[cmd_name]}")
        command: click.Command = getattr(module, f"{cmd_name}_command")
        # Without this, the list of commands cuts each summary off at the end of its line.
        command.short_help = (command.help or "").partition("\n\n")[0]
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        known = self.list_commands(ctx)
        if args[0] not in known and not ctx.resilient_parsing:
            hint = suggestion(args[0], known) or "start with: temporal-algebra analyze MODEL"
            raise InputError(f'"{args[0]}" is not a command', hint=hint)
        return super().resolve_command(ctx, args)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="temporal-algebra")
def program() -> None:
    """Dynamic fault trees as algebra. Start with: temporal-algebra analyze MODEL -t TIME"""


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. A command may return its own."""
    try:
        with talking_to_user():
            status = program.main(arguments, "temporal-algebra", standalone_mode=False)
    except click.ClickException as error:
        error.show(usage := io.StringIO())
        sys.stderr.write(codes_spelt_out(usage.getvalue()))
        return 2
    except (click.Abort, KeyboardInterrupt):
        complain("interrupted")
        return _INTERRUPTED
    except TemporalAlgebraError as error:
        complain(str(error))
        return exit_status(error)
    except MemoryError:
        complain("memory ran out; lower --max-states or --max-terms, or use simulate")
        return 3
    except BrokenPipeError:
        return _BROKEN_PIPE
    except OSError as error:
        complain(f"{error.filename or 'input or output failed'}: {error.strerror or error}")
        return 2
    except Exception as error:
        if os.environ.get("TEMPORAL_ALGEBRA_DEBUG"):
            raise
        complain(f"internal fault ({error!r}); set TEMPORAL_ALGEBRA_DEBUG=1 to see where")
        return _INTERNAL_ERROR
    return status if isinstance(status, int) else 0


def main() -> None:
    """The program as a process of its own, which alone may change settings of the whole process."""
    # Idle BLAS threads spin for 2^n cycles, by default for as long as a small tree's whole run.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    # Imports make many objects and no garbage.
    gc.set_threshold(50_000, 1, 1)
    for stream in (sys.stdout, sys.stderr):
        # A legacy code page must not turn the algebra's signs into a crash.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    status = run()
    # The interpreter would search all objects for cycles, several times, as it ends.
    gc.freeze()
    sys.exit(status)
