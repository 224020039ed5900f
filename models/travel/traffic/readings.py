"""Each segment's latest reading, and how far it is still believed.

    speed = usual + trust × (reading - usual)
    trust = confidence weight × 2^(-max(age - 15 min, 0) / 10 min)

The weight is 1 for a measurement, and a quarter for a vendor's estimate from history. A reading
with less confidence than that only repeats the speed limit, and is passed over. A closure counts
whatever its confidence, until a later reading lifts it or an hour passes with no word.

>>> readings, row, one = LatestReadings.blank(1), np.array([0]), np.ones(1)
>>> _ = readings.note(row, Traffic(["a"], 0 * one, 20 * one, 50 * one, one, one < 0), now=0.0)
>>> [float(readings.trust(row, minutes * 60)[0]) for minutes in (15, 25, 35)]
[1.0, 0.5, 0.25]
"""

import numpy as np
from msgspec import Struct

from ...core.events import Traffic
from ...core.types import Bools, Floats, Ints

CLOSED_PIECE = "#closed:"
"""In an id, this follows the id of the segment that a closed stretch is part of."""
MEASURED_ABOVE, HISTORICAL_ABOVE = 0.7, 0.5
HISTORICAL_WEIGHT = 0.25
FRESH_S = 900.0
HALF_LIFE_S = 600.0
FADED_S = FRESH_S + 6 * HALF_LIFE_S
CLOSURE_LASTS_S = 3_600.0


def is_measured(traffic: Traffic) -> Bools:
    """A reading with no confidence counts. The margin is for a 0.7 that passed through 32 bits."""
    return ~(traffic.confidence <= MEASURED_ABOVE + 1e-6) & ~traffic.closed


class LatestReadings(Struct):
    """Each segment's latest reading.

    `heard_at` is the time of a segment's latest word, and `read_at` of its latest speed.
    """

    heard_at: Floats
    closed: Bools
    read_at: Floats
    speed_kmh: Floats
    weight: Floats
    free_flow_kmh: Floats

    @classmethod
    def blank(cls, rows: int) -> "LatestReadings":
        never, zeros = np.full(rows, -np.inf), np.zeros(rows)
        return cls(never, zeros > 0, never.copy(), zeros, zeros.copy(), np.full(rows, np.nan))

    def extend(self, rows: int) -> None:
        more = LatestReadings.blank(rows)
        for name in self.__struct_fields__:
            setattr(self, name, np.append(getattr(self, name), getattr(more, name)))

    def note(self, rows: Ints, traffic: Traffic, now: float) -> bool:
        """Returns whether a closure began or ended. Readings may come in any order."""
        time, closed, speed_kmh = np.minimum(traffic.time, now), traffic.closed, traffic.speed_kmh
        was_closed = self.closed_at(rows, now)
        word = _latest(rows, time, self.heard_at, np.ones(len(rows), bool), closed)
        still = self.closed[rows[word]] & (time[word] == self.heard_at[rows[word]])
        self.closed[rows[word]], self.heard_at[rows[word]] = closed[word] | still, time[word]

        usable = (speed_kmh >= 0) & ~(traffic.confidence <= HISTORICAL_ABOVE) & ~closed
        read = _latest(rows, time, self.read_at, usable, -speed_kmh)
        self.read_at[rows[read]], self.speed_kmh[rows[read]] = time[read], speed_kmh[read]
        self.weight[rows[read]] = np.where(is_measured(traffic)[read], 1.0, HISTORICAL_WEIGHT)
        known = traffic.free_flow_kmh > 0
        self.free_flow_kmh[rows[known]] = traffic.free_flow_kmh[known]
        return bool((was_closed != self.closed_at(rows, now)).any())

    def lift(self, pieces: Ints, wholes: Ints) -> bool:
        """Open the closed stretches that their segment's latest word came without."""
        over = pieces[self.closed[pieces] & (self.heard_at[wholes] > self.heard_at[pieces])]
        self.closed[over] = False
        return len(over) > 0

    def closed_at(self, rows: Ints, now: float) -> Bools:
        return self.closed[rows] & (now - self.heard_at[rows] <= CLOSURE_LASTS_S)

    def trust(self, rows: Ints, now: float) -> Floats:
        age_s = now - self.read_at[rows]
        fading = np.exp2(-np.clip(age_s - FRESH_S, 0, FADED_S) / HALF_LIFE_S)
        return self.weight[rows] * fading * (age_s < FADED_S)


def _latest(rows: Ints, time: Floats, known_at: Floats, usable: Bools, worse: np.ndarray) -> Ints:
    """The index of each row's latest usable reading, if that is news. At a tie, the worst."""
    index = np.flatnonzero(usable & (time >= known_at[rows]))
    if len(index) and np.bincount(rows[index]).max() > 1:
        index = index[np.lexsort((worse[index], time[index], rows[index]))]
        return index[np.append(np.diff(rows[index]) != 0, True)]
    return index
