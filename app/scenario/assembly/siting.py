"""Builds the problem that `sirenflow site` solves, from its files and options."""

import re
from pathlib import Path

import numpy as np

from ....connectors.tables.matrices import read_list, read_matrix
from ....models.allocation.method_settings import MOST_BALANCE
from ....models.allocation.pmedian.problem import Problem
from ....models.core.errors import InputError
from ....models.core.limits import MAX_UNITS
from ....models.core.types import Ints
from ...terminal.console import say


def read_problem(
    costs: Path, units: int, weights: Path | None, balance: float, fixed: list[str], capacity: str
) -> Problem:
    if not 0 <= balance <= MOST_BALANCE:
        raise InputError(f"--balance is {balance:g}. Give a number from 0 to {MOST_BALANCE}.")
    matrix = read_matrix(costs, say)
    points, sites = matrix.shape
    if units > max(sites, MAX_UNITS):
        raise InputError(
            f"-p is {units:,}, but {costs} has {sites:,} sites (columns). Ask for fewer."
        )
    weight = read_list(weights, points, "demand point", say) if weights else np.ones(points)
    if not weight.any():
        raise InputError(f"{weights}: every weight is 0. Give some demand point a weight.")
    room = _capacities(capacity, sites, units)
    if units > room.sum():
        raise InputError(
            f"-p is {units:,}, but the {sites:,} sites (columns) of {costs} hold {room.sum():,} "
            "units. Ask for fewer, or raise --capacity."
        )
    return Problem.of(matrix, units, weight, balance, _fixed(fixed, room, units), room)


def _capacities(given: str, sites: int, units: int) -> Ints:
    if re.fullmatch(r"[-+]?[0-9]*\.?[0-9]+", given):
        room = np.full(sites, float(given))
    else:
        room = read_list(Path(given), sites, "site", say)
    if (bad := (room < 0) | (room != np.floor(room))).any():
        raise InputError(
            f"--capacity {given}: site {bad.argmax()} holds {room[bad.argmax()]:g}. "
            "Give whole numbers from 0 up."
        )
    return np.minimum(room, units).astype(np.int64)


def _fixed(given: list[str], room: Ints, units: int) -> Ints:
    count = np.zeros(len(room), np.int64)
    for word in " ".join(given).replace(",", " ").split():
        if not re.fullmatch(r"[0-9]{1,9}", word) or int(word) >= len(room):
            raise InputError(f"--fixed: {word!r} is no site. They run from 0 to {len(room) - 1}.")
        count[int(word)] += 1
    if count.sum() > units:
        raise InputError(f"--fixed names {count.sum()} sites, but -p is {units}. Raise -p.")
    if (count > room).any():
        site = (count > room).argmax()
        raise InputError(
            f"--fixed puts {count[site]} at site {site}, which holds {room[site]}. "
            "Name it less often, or raise --capacity."
        )
    return count
