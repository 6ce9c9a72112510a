"""The `selfsched` command: its subcommands, and how failures become exit statuses."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated

import typer

from selfsched._version import __version__
from selfsched.cli.backtest import backtest
from selfsched.cli.dispatch import dispatch
from selfsched.cli.experiments import experiments
from selfsched.cli.import_units import import_units
from selfsched.cli.init import init
from selfsched.cli.planning import compare, offer, solve
from selfsched.cli.read import read
from selfsched.cli.terminal import showing_notices, tell
from selfsched.core.errors import InputError, SelfschedError

INTERRUPTED = 130
OBJECTS_PER_COLLECTION = 10_000

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"selfsched {__version__}")
        raise typer.Exit


@app.callback(no_args_is_help=True)
def _selfsched(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Day-ahead and real-time electricity market offers under uncertain prices and wind.

    Start with `selfsched init demo`. Exit status: 0 for a usable result, 2 for bad input, 3 for no schedule.
    """


for _command in (init, offer, dispatch, backtest, solve, compare, read, import_units, experiments):
    app.command("import" if _command is import_units else None)(_command)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, by default the process's own, and return its exit status."""
    _prepare_streams()
    if arguments is None:
        _collect_less_often()
    try:
        with showing_notices():
            status = _run(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
    except SelfschedError as error:
        tell(f"Error: {error}")
        return error.exit_status
    except KeyboardInterrupt:
        tell("Interrupted.")
        return INTERRUPTED
    except MemoryError:
        tell("Error: the machine ran out of memory. Use fewer scenarios or a smaller tree.")
        return InputError.exit_status
    except OSError as error:
        _drop_unwritten_output()
        if isinstance(error, BrokenPipeError):  # the reader, such as `head`, has all that it wants
            return 0
        tell(f"Error: {error.filename or 'input or output failed'}: {error.strerror or error}.")
        return InputError.exit_status
    return status


def _run(arguments: list[str]) -> int:
    try:
        app(arguments, prog_name="selfsched")
    except SystemExit as stop:
        if isinstance(stop.__context__, BrokenPipeError):
            raise stop.__context__ from None
        if stop.code == INTERRUPTED:
            raise KeyboardInterrupt from None
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    return 0


def _prepare_streams() -> None:
    """Survive a closed stream, and a console whose encoding cannot show an asset's name."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _collect_less_often() -> None:
    """Otherwise the garbage collector searches the libraries' objects many times as they load, and again on leaving."""
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


def _drop_unwritten_output() -> None:
    """Otherwise Python tries again on leaving, and prints that failure."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
