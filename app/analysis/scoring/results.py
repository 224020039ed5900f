"""Scores every entrant, and replays it to see what it does to response time."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from msgspec import Struct

from ....connectors.history.catalog import connect
from ....models.core.types import DAY_S, Floats
from ....models.evaluation.intervals import Change, block_days, mean_change
from ....models.forecast.demand.scorecard import Scores
from ...replay.replaying import replay
from ...replay.summary import period
from ...scenario.loaded import LoadedScenario
from .entrants import ScoredModel, of_cells, of_segments
from .rolling import SeverityScores, score_cells, score_segments

FORMAT = 1


class ScoreLine(Struct):
    """One model's scores. `gain` (nats per incident) and the change are against the first's."""

    model: str
    scores: Scores
    gain: float | None = None
    mean_response_s: float | None = None
    response_change_s: Change | None = None


class Results(Struct):
    """The layout of `sirenflow score --format json`. `policy` is None if nothing was replayed."""

    format: int
    area_id: str
    generated: bool
    start: str
    end: str
    calls: int
    policy: str | None
    cells: list[ScoreLine]
    severity: SeverityScores | None
    segments: list[ScoreLine]


def score(
    loaded: LoadedScenario, policy: str | None, grid: bool, say: Callable[[str], None]
) -> Results:
    settings, cells, segments, severity = loaded.scenario.forecast, [], [], None
    cell_entrants, segment_entrants = of_cells(settings), []
    if loaded.scenario.area.roads is not None and settings.risk.model != "off":
        segment_entrants = of_segments(settings, grid)
    for entrant in cell_entrants:
        say(f"Scoring cells: {entrant.name}")
        scores, severity = score_cells(entrant.in_(loaded))
        cells.append(ScoreLine(entrant.name, scores))
    for entrant in segment_entrants:
        say(f"Scoring segments: {entrant.name}")
        segments.append(ScoreLine(entrant.name, score_segments(entrant.in_(loaded))))
    for lines, entrants in ((cells, cell_entrants), (segments, segment_entrants)):
        _add_gains(lines)
        if policy and lines:
            _add_responses(lines, entrants, loaded, policy, say)
    area, when = loaded.scenario.area, period(loaded)
    about = area.id, area.generated, when["start"], when["end"], len(loaded.calls), policy
    return Results(FORMAT, *about, cells, severity, segments)


def _add_gains(lines: list[ScoreLine]) -> None:
    for line in lines:
        ours, baseline = line.scores.log_likelihood, lines[0].scores.log_likelihood
        line.gain = None if ours is None or baseline is None else ours - baseline


def _add_responses(
    lines: list[ScoreLine],
    entrants: list[ScoredModel],
    loaded: LoadedScenario,
    policy: str,
    say: Callable[[str], None],
) -> None:
    baseline_s = None
    for line, entrant in zip(lines, entrants, strict=True):
        say(f"Replaying under {policy}: {entrant.name}")
        called_at, response_s = _responses(entrant.in_(loaded), policy)
        line.mean_response_s = float(response_s.mean())
        if baseline_s is None:
            baseline_s = response_s
            continue
        day = ((called_at - loaded.start) // DAY_S).astype(np.int64)
        block = day // block_days(int(day.max()) + 1)
        line.response_change_s = mean_change(response_s, baseline_s, block)


def _responses(loaded: LoadedScenario, policy: str) -> tuple[Floats, Floats]:
    """When each call came and how long it waited, in order of id."""
    with TemporaryDirectory(prefix="sirenflow-score-") as scratch:
        folder = Path(scratch) / "run"
        replay(loaded, policy, folder)
        with connect(folder) as db:
            query = "SELECT epoch(called_at), response_s FROM responses ORDER BY incident_id"
            called_at, response_s = np.array(db.execute(query).fetchall(), float).T
    return called_at, response_s
