"""Entry point: the list of commands, and errors as messages."""

import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from bci_realtime import __version__
from bci_realtime.cli.options import Network, with_option_groups
from bci_realtime.cli.output import show, tell
from bci_realtime.errors import BciError

# Each is the function of that name in the module of that name.
_COMMANDS = (
    "demo doctor streams check calibrate train run study simulate replay "
    "decode verify evaluate report progress annotate info export prior settings"
)


def _open_app(
    context: typer.Context,
    network: Network,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """EEG brain-computer interfaces: cued training, live feedback and replay.

    With no command, opens the operator's window. New here? Try: bci demo
    """
    if version:
        show(f"bci-realtime {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from bci_realtime.ui.launch import run_operator_app

        run_operator_app()


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(invoke_without_command=True)(with_option_groups(_open_app))
    for name in _COMMANDS.split():
        app.command(name)(with_option_groups(getattr(import_module(f"bci_realtime.cli.{name}"), name)))
    return app


def main(arguments: list[str] | None = None) -> None:
    # The matrices are tiny, and idle BLAS and OpenMP threads spin. This must come before NumPy loads.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A Windows pipe cannot hold every character.
    try:
        build_app()(arguments, prog_name="bci")
    except BciError as error:
        tell(f"Error: {error}")
        sys.exit(1)
