"""The command's start-up and the reference replay, as whole processes, beside release 0.1.0."""

from collections.abc import Iterator

from .measure import Figure
from .release import cpu_figure, least_costs
from .replays import reference_figure


def run() -> Iterator[Figure]:
    yield cpu_figure("`sirenflow --help`", least_costs(lambda version: version.run("--help"), 5))
    yield reference_figure("`static`, best of 5", "--policy=static", tries=5)
    yield reference_figure("`full`, best of 3", "--policy=full", tries=3)
