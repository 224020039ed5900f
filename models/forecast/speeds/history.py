"""What is remembered of each segment: its last hour, and its usual speed through the week.

The week has 96 slots: the half hours of a weekday and of a weekend day, in local time. A slot holds
a running mean m and a count n, capped so that it follows slow change. The usual speed at a time is

    usual = (sum_s k_s n_s m_s + level) / (sum_s k_s n_s + 1)

where k interpolates between the two nearest slots, the other kind of day lends a little weight, and
`level` is the segment's mean. A reading joins the slots only as it leaves the last hour, so a jam
under way is never taken for the usual. It all takes 350 bytes a segment.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ...core.errors import InputError
from ...core.machine import pack, unpack
from ...core.types import Floats, Floats32, Ints
from ...travel.traffic.speed_forecaster import HORIZONS_S, STEP_S

FORMAT = 1
WINDOW = 12
SLOTS_A_DAY = 48
MAX_SPEED_KMH = 400.0
_LEVEL = 2 * SLOTS_A_DAY
_SLOT_MEMORY = 120
_LEVEL_MEMORY = 250
_OTHER_DAYS_WEIGHT = 0.02
_UNIT_KMH = np.float32(0.01)


class SpeedFeatures(NamedTuple):
    """All that a forecast is made from. Segments run along the last axis, and speeds are km/h.

    `recent` and `usual` cover the last `WINDOW` steps, oldest first. `usual_ahead` has a row for
    each horizon, and `support` counts the readings behind it. `level` is the segment's mean.
    """

    recent: Floats32
    usual: Floats32
    usual_ahead: Floats32
    support: Floats32
    level: Floats32
    day_share: float
    weekend: bool


class SpeedHistory:
    """Each segment's last hour and usual week, which every `SpeedForecaster` builds on.

    `known` is another history, such as a trained model's: a new segment starts from its slots.
    """

    def __init__(self, zone: ZoneInfo, known: "SpeedHistory | None" = None) -> None:
        self.zone = zone
        self._known = known
        self._row_of: dict[str, int] = {}
        self._step: int | None = None
        self._recent = np.empty((WINDOW, 0), np.float32)
        self._mean = np.empty((_LEVEL + 1, 0), np.uint16)
        self._count = np.empty((_LEVEL + 1, 0), np.uint8)

    def rows(self, segment_ids: Sequence[str]) -> Ints:
        row_of = self._row_of
        try:
            return np.fromiter(map(row_of.__getitem__, segment_ids), np.int64, len(segment_ids))
        except KeyError:
            self._add([name for name in dict.fromkeys(segment_ids) if name not in row_of])
            return self.rows(segment_ids)

    def _add(self, segment_ids: list[str]) -> None:
        first = len(self._row_of)
        self._row_of.update({name: first + i for i, name in enumerate(segment_ids)})
        capacity = self._recent.shape[1]
        if len(self._row_of) > capacity:
            more = ((0, 0), (0, max(len(self._row_of) - capacity, capacity // 2)))
            self._recent = np.pad(self._recent, more, constant_values=np.nan)
            self._mean, self._count = np.pad(self._mean, more), np.pad(self._count, more)
        if self._known is not None:
            theirs = np.array([self._known._row_of.get(name, -1) for name in segment_ids])
            found = np.flatnonzero(theirs >= 0)
            self._mean[:, first + found] = self._known._mean[:, theirs[found]]
            self._count[:, first + found] = self._known._count[:, theirs[found]]

    def observe(self, rows: Ints, time: Floats, speed_kmh: Floats, now: float) -> None:
        latest = self._advance(now)
        step = np.minimum(np.floor(time / STEP_S), latest)
        usable = (step > latest - WINDOW) & (speed_kmh >= 0) & (speed_kmh <= MAX_SPEED_KMH)
        self._recent[step[usable].astype(np.int64) % WINDOW, rows[usable]] = speed_kmh[usable]

    def _advance(self, now: float) -> int:
        step = int(now // STEP_S)
        if self._step is None:
            self._step = step
        oldest = self._step - WINDOW + 1
        for leaving in range(oldest, oldest + min(step - self._step, WINDOW)):
            self._learn(leaving, self._recent[leaving % WINDOW])
            self._recent[leaving % WINDOW] = np.nan
        self._step = max(step, self._step)
        return self._step

    def _learn(self, step: int, speed_kmh: Floats32) -> None:
        rows = np.flatnonzero(~np.isnan(speed_kmh))
        day_share, weekend = self._place_in_week(step)
        slot = weekend * SLOTS_A_DAY + int(day_share * SLOTS_A_DAY)
        for at, memory in ((slot, _SLOT_MEMORY), (_LEVEL, _LEVEL_MEMORY)):
            count = np.minimum(self._count[at, rows] + 1, memory)
            mean = self._mean[at, rows]
            self._mean[at, rows] = np.rint(mean + (speed_kmh[rows] / _UNIT_KMH - mean) / count)
            self._count[at, rows] = count

    def _place_in_week(self, step: int) -> tuple[float, bool]:
        local = datetime.fromtimestamp((step + 0.5) * STEP_S, self.zone)
        return (local.hour * 60 + local.minute + local.second / 60) / 1440, local.weekday() >= 5

    def _slot_weights(self, steps: Sequence[int]) -> Floats32:
        weights = np.zeros((len(steps), 2, SLOTS_A_DAY), np.float32)
        for i, step in enumerate(steps):
            day_share, weekend = self._place_in_week(step)
            before, share = divmod(day_share * SLOTS_A_DAY - 0.5, 1)
            around = [int(before) % SLOTS_A_DAY, int(before + 1) % SLOTS_A_DAY]
            weights[i, int(weekend), around] = 1 - share, share
            weights[i, 1 - weekend] = _OTHER_DAYS_WEIGHT * weights[i, int(weekend)]
        return weights.reshape(len(steps), -1)

    def _usual(
        self, rows: Ints, steps: Sequence[int], level: Floats32
    ) -> tuple[Floats32, Floats32]:
        weights = self._slot_weights(steps)
        slots = np.flatnonzero(weights.any(axis=0))
        count = self._count[slots].take(rows, axis=1).astype(np.float32)
        mean_kmh = self._mean[slots].take(rows, axis=1) * _UNIT_KMH
        support = weights[:, slots] @ count
        usual_kmh = (weights[:, slots] @ (count * mean_kmh) + level) / (support + 1)
        return np.asarray(usual_kmh, np.float32), np.asarray(support, np.float32)

    def _level(self, rows: Ints) -> Floats32:
        return np.where(self._count[_LEVEL, rows], self._mean[_LEVEL, rows] * _UNIT_KMH, np.nan)

    def usual_kmh(self, rows: Ints, time: float) -> Floats32:
        return self._usual(rows, [int(time // STEP_S)], self._level(rows))[0][0]

    def latest_kmh(self) -> Floats32:
        """Every segment's reading in the current step, or NaN."""
        return self._recent[(self._step or 0) % WINDOW, : len(self._row_of)].copy()

    def features_at(self, rows: Ints, now: float) -> SpeedFeatures:
        step = self._advance(now)
        past = range(step - WINDOW + 1, step + 1)
        recent = self._recent.take(rows, axis=1)[np.array(past) % WINDOW]
        level = self._level(rows)
        new = np.flatnonzero(np.isnan(level) & ~np.isnan(recent).all(axis=0))
        level[new] = np.nanmean(recent[:, new], axis=0)
        ahead = [step + horizon_s // STEP_S for horizon_s in HORIZONS_S]
        usual, support = self._usual(rows, [*past, *ahead], level)
        when = self._place_in_week(step)
        return SpeedFeatures(recent, usual[:WINDOW], usual[WINDOW:], support[WINDOW:], level, *when)

    def snapshot(self) -> bytes:
        used = len(self._row_of)
        arrays = [array[:, :used] for array in (self._recent, self._mean, self._count)]
        return pack([FORMAT, list(self._row_of), self._step, *arrays])

    def restore(self, snapshot: bytes) -> None:
        state: list[Any] = unpack(snapshot)
        if state[0] != FORMAT:
            raise InputError(
                f"the saved speed history has format {state[0]}, and this version reads format "
                f"{FORMAT}. Upgrade Sirenflow."
            )
        _, segment_ids, self._step, self._recent, self._mean, self._count = state
        self._row_of = {name: row for row, name in enumerate(segment_ids)}
