"""Segment risk: a generated state's three years, and Manhattan against ranking by history."""

import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import get_args

from sirenflow.app.analysis.scoring.entrants import of_segments
from sirenflow.app.analysis.scoring.rolling import score_segments
from sirenflow.models.forecast.risk_settings import Method
from tests.models.forecast.risk.highways import Highways

from .manhattan import april_ratios, manhattan
from .measure import Figure, data_dir

SEGMENTS, WINDOWS, INCIDENTS_PER_WINDOW = 5_000, 3 * 365 * 6, 12


def run() -> Iterator[Figure]:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        baseline = fresh.submit(_state, "history").result()
        for model in get_args(Method):
            job = f"{model}: {SEGMENTS:,} generated segments, three years"
            yield Figure(job, fresh.submit(_state, model).result(), f"history: {baseline}")
    yield _against_history()
    yield from _lockdown()


def _state(model: str) -> str:
    """Training runs from raw incidents: matching, features, sampling and the fit."""
    roads = Highways(SEGMENTS, INCIDENTS_PER_WINDOW)
    past = roads.past(WINDOWS)
    began = time.process_time()
    updater = roads.updater(past, model=model)
    train_s, window_s = time.process_time() - began, []
    for window in range(WINDOWS, WINDOWS + 13):
        incidents, began = roads.draw(roads.rates(window)), time.process_time()
        roads.serve(updater, window, incidents)
        window_s.append(time.process_time() - began)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return (
        f"trains in {train_s:.1f} s and {peak_mb:,.0f} MB;"
        f" learns and scores a window in {1e3 * max(window_s[1:]):.0f} ms at most"
    )


def _against_history() -> Figure:
    loaded = manhattan(data_dir(), "2020-02-08", "2020-03-14")
    history, _, ours = of_segments(loaded.scenario.forecast, grid=False)
    scores = (score_segments(entrant.in_(loaded)) for entrant in (ours, history))
    texts = [f"log loss {s.log_loss:.6f}, top tenth {s.top_tenth:.1%}" for s in scores]
    return Figure("Manhattan, 8 February to 13 March 2020", texts[0], f"history: {texts[1]}")


def _lockdown() -> Iterator[Figure]:
    ratios = april_ratios(data_dir(), online=True), april_ratios(data_dir(), online=False)
    for model, online, frozen in zip(("survival", "segment risk"), *ratios, strict=True):
        job = f"April 2020 in Manhattan, predicted over actual: {model}, fitted before March"
        yield Figure(job, f"{online:.2f}", f"frozen: {frozen:.2f}")
