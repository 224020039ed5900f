"""Writes a reading of the record as the keys of `[travel]` and `[current]`."""

from dataclasses import replace

from ...models.allocation.current import Practice
from ...models.calibration.driving import FittedDriving, usual_driving
from ..scenario.assembly.current import IN_WORDS
from ..scenario.assembly.past_days import ROAD_KMH, stated_driving
from ..scenario.assembly.travel import on_roads
from ..scenario.loaded import LoadedScenario
from .result import Fitted

ROAD_SHARES = 0.1, 3.0
ASSUMED_ROAD_SHARE = 1.2
ASSUMED_ROAD_ACCELERATION = 40.0


def prior_driving(loaded: LoadedScenario, fitted: Fitted, ranks: int) -> FittedDriving:
    """Usual driving, with whatever the user stated held as it is."""
    roads, usual = on_roads(loaded.scenario), usual_driving(ranks)
    if roads:
        speed_kmh = ASSUMED_ROAD_SHARE * ROAD_KMH
        usual = replace(usual, speed_kmh=speed_kmh, acceleration=ASSUMED_ROAD_ACCELERATION)
    keys = {
        "speed_kmh": "emergency_share" if roads else "speed_kmh",
        "acceleration": "acceleration_kmh_per_min",
        "factors": "priority_factors",
        "overhead_s": "overhead_s",
        "spread": "spread",
        "hours": "hour_factors",
    }
    held = frozenset(name for name, key in keys.items() if fitted.states(f"travel.{key}"))
    travel = loaded.scenario.travel
    own = stated_driving(travel, roads, ranks)
    if roads and not fitted.states("travel.speed_kmh"):  # it will be written as the cruising speed
        own = replace(own, acceleration=travel.acceleration_kmh_per_min or usual.acceleration)
    return replace(usual, held=held, **{name: getattr(own, name) for name in held})


def travel_values(
    loaded: LoadedScenario, fitted: Fitted, driving: FittedDriving
) -> dict[str, tuple[object, str]]:
    """Each key's value, and what it means."""
    speed_kmh, acceleration, values = driving.speed_kmh, driving.acceleration, {}
    ordinary = f"A drive to a station takes {driving.ordinary:.1f} times as long: not recorded."
    if on_roads(loaded.scenario):
        share = speed_kmh / ROAD_KMH
        if fitted.states("travel.speed_kmh"):
            acceleration *= loaded.scenario.travel.speed_kmh / speed_kmh
        values["emergency_share"] = _road_share(share), "Cruising speed, as a share of each road's."
        values["ordinary_share"] = _road_share(share / driving.ordinary), ordinary
        values["speed_kmh"] = round(speed_kmh, 1), "On roads it only shapes the curve."
    else:
        values["speed_kmh"] = round(speed_kmh, 1), "Cruising speed, along the straight line."
        values["ordinary_speed_kmh"] = round(speed_kmh / driving.ordinary, 1), ordinary
    return values | {
        "acceleration_kmh_per_min": (round(acceleration, 2), "It makes short drives slow."),
        "priority_factors": (
            _rounded(driving.factors, 3),
            "By priority: how much longer a drive takes.",
        ),
        "overhead_s": (
            [round(s) for s in driving.overhead_s],
            "By priority: added to every drive.",
        ),
        "spread": (_rounded(driving.spread, 2), "By priority: luck in a drive, as a log-sd."),
    }


def write_driving(
    loaded: LoadedScenario, fitted: Fitted, driving: FittedDriving, source: str
) -> None:
    """`source` begins each comment, as "Fitted" or "Assumed"."""
    roads = on_roads(loaded.scenario)
    fitted.set(
        "travel.model",
        "roads" if roads else "straight",
        'With area.roads, "roads" drives on the streets.',
    )
    for key, (value, meaning) in travel_values(loaded, fitted, driving).items():
        fitted.set(f"travel.{key}", value, meaning if "ordinary" in key else f"{source}. {meaning}")
    if set(driving.hours) != {1.0}:
        fitted.set("travel.hour_factors", _rounded(driving.hours, 2), f"{source}. From midnight.")
    if roads and source == "Fitted":
        fitted.set("travel.calibrate", False, "The values above are already fitted.")


def write_practice(
    loaded: LoadedScenario, fitted: Fitted, practice: Practice, table: str, suffix: str, why: str
) -> None:
    """Under the scenario's `table`, with `suffix` at the end of its file's name."""
    ids, key = (
        [s.id for s in loaded.area.stations],
        "posts" if practice.name == "posts" else "homes",
    )
    if practice.unit_homes:
        left = list(practice.table.ranking)
        for home in practice.unit_homes.values():
            if home in left:
                left.remove(home)
        rows = [
            {"unit_id": unit, "station_id": ids[home]} for unit, home in practice.unit_homes.items()
        ]
        rows += ({"unit_id": "", "station_id": ids[home]} for home in left)
    else:
        ranking = enumerate(practice.table.ranking, 1)
        rows = [{"rank": str(rank), "station_id": ids[station]} for rank, station in ranking]
    fitted.tables[f"{key}{suffix}.csv"] = rows
    fitted.set(
        f"{table}.practice", practice.name, f"{IN_WORDS[practice.name].capitalize()}. {why}".strip()
    )
    use = "Where units begin their shifts." if practice.name == "nearest" else "Put your own."
    fitted.set(f"{table}.{key}", f"{key}{suffix}.csv", f"Worked out from the calls. {use}")


def _rounded(values: tuple[float, ...], digits: int) -> list[float]:
    return [round(value, digits) for value in values]


def _road_share(share: float) -> float:
    return round(min(max(share, ROAD_SHARES[0]), ROAD_SHARES[1]), 3)
