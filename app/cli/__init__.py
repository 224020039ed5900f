"""The `sirenflow` command and its subcommands."""

from .application import main

__all__ = ["main"]
