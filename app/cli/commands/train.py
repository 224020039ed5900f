"""`sirenflow train`: one subcommand for each module of `training`."""

import pkgutil
from importlib import import_module
from typing import Any

import typer
from typer.core import TyperGroup

from .. import training

DEFAULT_MODEL = "score-network"


class _Models(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        named = not args or args[0] in self.commands or args[0] == "--help"
        return super().parse_args(ctx, args if named else [DEFAULT_MODEL, *args])


command = typer.Typer(cls=_Models, no_args_is_help=True, rich_markup_mode=None)


@command.callback()
def about() -> None:
    """Fit a model ahead of time. With no model named, the score network."""


for module in pkgutil.iter_modules(training.__path__):
    model = import_module(f"{training.__name__}.{module.name}")
    command.command(module.name.replace("_", "-"))(model.command)
