"""Finds the practice and the driving that give the recorded responses, and the doubt that is left.

Each usual practice gets its own driving, and the one that best matches the districts and the
response against free units is kept. Slow driving from good posts and quick driving from poor ones
can both do that. Drives with a known start settle which it was. Without them there are two
readings: the cautious one, and the poorest placing that the record does not rule out.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ..allocation.current import Practice, PracticeName
from ..core.archive import Texts
from ..core.types import Bools, Floats, Ints
from .driving import CLEARLY, FittedDriving, RecordedDrives, fitted
from .past import PastDays
from .practices import PRACTICES, Practices
from .readings import Reading, finished, likeliest, read
from .spread import log_spread
from .starts import evident_homes, known_drives

POORER = 1.2
"""Placing is clearly poorer if drives are this many times as long."""
RULED_OUT = 2.0
"""A reading is ruled out if its misfit is this many times the best one's, and clearly more."""
FAR_OFF = 8.0
_SPARE_S = 1.0
_SAME_SPREAD = 0.04
_MISFITS = 1.3
_LEANINGS, _LEAN = 4, 0.5


@dataclass(frozen=True)
class Clues:
    """What a record says of where units set off. The arrays are by job.

    `start_m` is the length of a drive from a recorded position, or NaN. `station` is the unit's
    base as the export gives it, or -1. A `rested` unit has had time to get back to its station.
    `hints` are drives that show how fast units can go, but not that these did: those of other
    vehicles, or from a start that is only likely.
    """

    unit_id: Texts
    rested: Bools
    start_m: Floats
    station: Ints
    hints: RecordedDrives | None = None


@dataclass(frozen=True)
class FittedService:
    """All that was fitted to a record.

    `tried` has every practice's reading, by a name for it.

    `known` are the drives with a known start, and `direct` is the driving that they, or else the
    hints, give by themselves. It is `settled` if they, or the user, leave no room for `other`.
    """

    reading: Reading
    other: Reading | None = None
    tried: dict[str, Reading] = field(default_factory=dict)
    known: RecordedDrives | None = None
    direct: FittedDriving | None = None
    settled: bool = False


def calibrated(
    past: PastDays,
    prior: FittedDriving,
    clues: Clues,
    named: PracticeName | None = None,
    stated: Practice | None = None,
) -> FittedService:
    """`named` limits the search to one kind of practice, and `stated` to that very one."""
    known = _known(past, clues.start_m)
    direct = fitted([known], prior) if known else None
    if clues.hints and not known:  # a bare curve, as their overhead need not be the ambulances'
        direct = fitted([clues.hints], replace(prior, held=prior.held | {"overhead_s"}))
    if direct:
        prior = prior.changed(speed_kmh=direct.speed_kmh, acceleration=direct.acceleration)
    practices = Practices(past, prior)
    first = read(past, stated or practices.good("homes"), prior, prior, known).driving
    practices = Practices(past, first)
    usual = {"as stated": stated} if stated else _usual(practices, clues, named)
    tried = {name: read(past, each, prior, first, known) for name, each in usual.items()}
    best = likeliest(list(tried.values()))
    if not known and (own := _from_own_homes(past, prior, clues, best, named, stated)):
        best, known = own
        tried["each unit's own home"] = best
        direct = fitted([known], prior) if known else direct
    open_to_choice = not stated and not best.practice.unit_homes
    if open_to_choice:
        tried |= _leaning_to_districts(past, practices, tried, prior, known)
        best = likeliest(list(tried.values()))
    misfits = best.misfit > RULED_OUT * best.checks
    if known and open_to_choice and misfits and named in (None, "homes"):
        usual_count = len(tried)
        for practice in practices.bunched():  # the driving is known, so it must be the placing
            name = f"poor homes {len(tried) - usual_count + 1}"
            tried[name] = read(past, practice, prior, first, known)
        best = likeliest(list(tried.values()))
    settled = known or stated or {"speed_kmh", "acceleration"} <= prior.held
    other = None if settled else _poorly_placed(past, practices, best, prior)
    well_placed = min(tried.values(), key=lambda each: each.mean_m)
    if not settled and not other and best.mean_m >= (1 + POORER) / 2 * well_placed.mean_m:
        other = finished(past, well_placed, prior)  # the best reading is the poor one
    return FittedService(
        finished(past, best, prior, known), other, tried, known, direct, bool(settled)
    )


def _known(past: PastDays, metres: Floats) -> RecordedDrives | None:
    drive_s = past.recorded.response_s - past.jobs.turnout_s
    return known_drives(metres, past.rank, past.hour, drive_s)


def _usual(practices: Practices, clues: Clues, named: PracticeName | None) -> dict[str, Practice]:
    usual = {name: practices.good(name) for name in PRACTICES if named in (None, name)}
    based = clues.station[clues.station >= 0]
    if named in (None, "homes") and 2 * len(based) > len(clues.station):
        jobs = np.bincount(based, minlength=len(practices.past.stations))
        usual["homes by each station's share of the jobs"] = practices.by_shares(jobs)
    return usual  # type: ignore


def _leaning_to_districts(
    past: PastDays,
    practices: Practices,
    tried: dict[str, Reading],
    prior: FittedDriving,
    known: RecordedDrives | None,
) -> dict[str, Reading]:
    """Homes and posts drawn up again, with more care for the places that are really served better.

    A service does not place its units for the least mean response, and its record shows whom it
    favours.
    """
    leaning = {}
    for name in ("homes", "posts"):
        if not (reading := tried.get(name)) or reading.misfit <= _MISFITS * reading.checks:
            continue
        care, steps = np.zeros(len(past.rank)), []
        for _ in range(_LEANINGS):
            drives = reading.drives
            slow_s = past.smoothed(drives.modelled_s(reading.driving) - drives.recorded_s)
            care += _LEAN * slow_s / max(slow_s.std(), 1.0)
            practice = practices.good(name, care=np.exp(care.clip(-3, 3)))
            steps.append(reading := read(past, practice, prior, reading.driving, known))
        best = min(steps, key=lambda each: each.misfit)
        flattery = best.checks / 2  # what fitting to the districts would gain on mere noise
        leaning[f"{name} fitted to the districts"] = replace(best, misfit=best.misfit + flattery)
    return leaning


def _from_own_homes(
    past: PastDays,
    prior: FittedDriving,
    clues: Clues,
    best: Reading,
    named: PracticeName | None,
    stated: Practice | None,
) -> tuple[Reading, RecordedDrives | None] | None:
    """The reading in which each unit keeps to a station, if the record bears that out.

    Drives from those homes count as known only if they scatter no more than the replay needs:
    more would mean that many began somewhere else.
    """
    ids, unit = np.unique(clues.unit_id.astype(str), return_inverse=True)
    if stated or named not in (None, "homes") or not any(ids):
        return None
    if (homes := evident_homes(past, unit, clues.rested, best.driving)) is None:
        return None
    own = {
        id: home for id, home in zip(ids.tolist(), homes.tolist(), strict=True) if id and home >= 0
    }
    practice = replace(Practices(past, best.driving).good("homes"), unit_homes=own)
    reading = finished(past, read(past, practice, prior, best.driving), prior)
    metres = past.jobs.from_station_m[np.arange(len(unit)), homes[unit]]
    known = _known(past, np.where(clues.rested & (homes[unit] >= 0), metres, np.nan))
    if known and not _ruled_out(reading, best):
        needed = np.sqrt(np.mean(np.square(reading.driving.spread)[known.rank]))
        if log_spread(known, fitted([known], prior)) <= needed + _SAME_SPREAD:
            return read(past, practice, prior, reading.driving, known), known
    return (reading, None) if likeliest([best, reading]) is reading else None


def _ruled_out(reading: Reading, best: Reading) -> bool:
    return reading.misfit > RULED_OUT * max(best.misfit, best.checks) + CLEARLY


def _poorly_placed(
    past: PastDays, practices: Practices, best: Reading, prior: FittedDriving
) -> Reading | None:
    """The poorest placing that is not ruled out, if there is one that is clearly poorer.

    Units drive on the curve of `prior`, or on a quicker one where that is too slow for such long
    drives. If every placing is ruled out, the least bad is still given, unless it is far off: few
    are tried, and some other might fit.
    """
    quick, poorer = replace(prior, held=prior.held | {"speed_kmh", "acceleration"}), []
    for practice in (practices.good("nearest"), *practices.bunched()):
        reading = read(past, practice, quick, best.driving)
        if reading.mean_m >= POORER * best.mean_m:
            on_curve = min(reading.driving.overhead_s) > _SPARE_S
            poorer.append(reading if on_curve else read(past, practice, prior, best.driving))
    possible = [each for each in poorer if not _ruled_out(each, best)]
    chosen = max(possible, key=lambda each: each.mean_m, default=None)
    chosen = chosen or min(poorer, key=lambda each: each.misfit, default=None)
    if chosen is None or chosen.misfit > FAR_OFF * max(best.misfit, best.checks):
        return None
    return finished(past, chosen, replace(prior, held=chosen.driving.held), held=prior.held)
