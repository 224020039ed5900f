"""One searched decision with 26 units and 256 futures, beside the plain Python twin."""

from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter

import numpy as np

from sirenflow.models.core.types import Point
from sirenflow.models.dispatch.search import SearchedDispatch
from sirenflow.models.dispatch.settings import DispatchSettings
from sirenflow.models.policy.protocols import Call
from tests.models.dispatch import twin
from tests.models.situations import make_area, make_situation

from .measure import Figure

DECISIONS, TWIN_EVERY = 2_000, 50


def run() -> Iterator[Figure]:
    random = np.random.default_rng(0)
    area = make_area(random.uniform(0, 25, (35, 2)))
    search = SearchedDispatch(DispatchSettings())
    town = make_situation(area, random.integers(35, size=26), calls_per_h=8.0, service_s=3300)
    ours_ms, twin_ms = [], []
    while len(ours_ms) <= DECISIONS:
        free = random.random(26) > 0.33
        free_in_s = np.where(free, 0, random.uniform(60, 3600, 26))
        situation = replace(town, units=replace(town.units, free=free, free_in_s=free_in_s))
        cell = int(random.integers(area.cells))
        call = Call(str(len(ours_ms)), Point(area.place_lat[cell], area.place_lon[cell]), cell, 3)
        eta_s = np.where(free, town.tables.between_s(cell, town.units.place), np.inf).astype(float)
        candidates = search.candidates(call, eta_s)
        if len(candidates) < 2:  # only decisions that need a search are timed
            continue
        started = perf_counter()
        search.choose(situation, call, eta_s)
        ours_ms.append(1000 * (perf_counter() - started))
        if len(ours_ms) % TWIN_EVERY == 0:
            started = perf_counter()
            twin.future_costs(*search.problem(situation, call, candidates, eta_s))
            twin_ms.append(1000 * (perf_counter() - started))
    p50, p99 = np.percentile(ours_ms[1:], [50, 99])  # the first loads the compiled code
    times = sum(twin_ms) / sum(ours_ms[TWIN_EVERY - 1 :: TWIN_EVERY])
    yield Figure(
        "A searched decision: 26 units, 8 calls an hour, 256 futures, 2 to 4 candidates",
        f"p50 {p50:.2f} ms, p99 {p99:.2f} ms",
        f"Python twin p50 {np.median(twin_ms):.0f} ms ({times:.0f} times as long)",
    )
