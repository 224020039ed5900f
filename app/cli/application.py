"""The `sirenflow` command: one subcommand for each module of `commands`."""

import gc
import io
import pkgutil
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from ...models.core.errors import InputError
from ..replay.process_tuning import tune_process
from ..terminal.console import say
from . import commands


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"sirenflow {version('sirenflow')}")
        raise typer.Exit


def build(wanted: str | None = None) -> typer.Typer:
    """The application, with only the `wanted` command if there is one of that name."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def about(
        version: Annotated[
            bool, typer.Option("--version", callback=_show_version, help="Print the release.")
        ] = False,
    ) -> None:
        """Where ambulances should wait, and which one to send."""

    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [wanted] if wanted in names else names:
        command = import_module(f"{commands.__name__}.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    tune_process()
    # As Ctrl-C, so that unfinished output is removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        build(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="sirenflow")
    except InputError as error:
        say(f"error: {error}")
        sys.exit(2)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        say(f"error: {where}{error.strerror or error}. Check the path, its rights and free space.")
        sys.exit(2)
    finally:
        gc.freeze()  # or Python spends a third of a second collecting on its way out
