"""The reference replay with every cell as a place to wait, beside release 0.1.0."""

from collections.abc import Iterator

from .measure import Figure
from .replays import reference_figure


def run() -> Iterator[Figure]:
    yield reference_figure('`full` with `allocation.sites = "grid"`', "--set=allocation.sites=grid")
