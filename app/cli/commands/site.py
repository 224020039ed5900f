"""`sirenflow site`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    costs: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="A row for each demand point and a column for each site."
        ),
    ],
    p: Annotated[int, typer.Option("-p", metavar="N", min=1, help="The units to place.")],
    weights: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A weight for each demand point.")
    ] = None,
    balance: Annotated[
        float, typer.Option(metavar="A", help="Above 0, units gather where demand is high.")
    ] = 0.0,
    fixed: Annotated[
        list[str] | None,
        typer.Option(metavar="SITES", help="Sites that must get a unit, such as 0,4. Repeatable."),
    ] = None,
    capacity: Annotated[
        str, typer.Option(metavar="N|FILE", help="The units that each site can hold.")
    ] = "1",
    restarts: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=100_000, help="By default, up to 100, by size."),
    ] = None,
) -> None:
    """Choose sites by the p-median, from a matrix of costs (.npy or CSV). Prints JSON.

    `sites` counts the columns from 0, and lists a site once for each of its units. `cost` includes
    the balance term, and `plain_cost` does not. The answer repeats, and is not proven optimal.
    """
    import json

    import numpy as np

    from ....models.allocation.pmedian.search import solve, usual_restarts
    from ...scenario.assembly.siting import read_problem

    problem = read_problem(costs, p, weights, balance, fixed or [], capacity)
    count = solve(problem, usual_restarts(problem) if restarts is None else restarts)
    sites = np.repeat(np.arange(len(count)), count).tolist()
    weighted_cost = float(problem.served(count)[1].sum())
    print(json.dumps({"sites": sites, "cost": problem.cost(count), "plain_cost": weighted_cost}))
