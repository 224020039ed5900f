"""A progress bar on stderr. Where that is no terminal, a line for each quarter."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .console import printable, say


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function to call with the amount done and the total."""
    if not sys.stderr.isatty():

        def print_quarters(done: int, total: int) -> None:
            if 4 * done // total > 4 * (done - 1) // total:
                say(f"{label}: {done:,} of {total:,}")

        yield print_quarters
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(printable(label)), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
