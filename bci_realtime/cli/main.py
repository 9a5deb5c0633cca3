"""Entry point: the list of commands, and errors as messages."""

import os
import sys
from importlib import import_module
from typing import Annotated, Any

import typer

from bci_realtime import __version__
from bci_realtime.cli.help import COMMANDS, Command, Commands
from bci_realtime.cli.options import Network, with_option_groups
from bci_realtime.cli.output import show, tell
from bci_realtime.errors import BciError
from bci_realtime.system.console import prepare_streams
from bci_realtime.system.file_names import expand_wildcards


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
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        cls=Commands,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(invoke_without_command=True)(with_option_groups(_open_app))
    for name in (name for group in COMMANDS.values() for name in group):
        app.command(name, cls=Command)(
            with_option_groups(getattr(import_module(f"bci_realtime.cli.{name}"), name))
        )
    return app


def _options_with_text(app: Any) -> set[str]:
    """Those that take one value, which is therefore no pattern."""
    parameters = (each for command in app.commands.values() for each in command.params)
    return {name for each in parameters if not getattr(each, "is_flag", True) for name in each.opts}


def main(arguments: list[str] | None = None) -> None:
    # The matrices are tiny, and idle BLAS and OpenMP threads spin. This must come before NumPy loads.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    prepare_streams()
    command = typer.main.get_command(build_app())
    if arguments is None:
        arguments = sys.argv[1:]
        if sys.platform == "win32":  # Its shells leave wildcards to the program.
            arguments = expand_wildcards(arguments, _options_with_text(command))
    try:
        command(arguments, prog_name="bci")
    except BciError as error:
        tell(f"Error: {error}")
        sys.exit(1)
