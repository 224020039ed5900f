"""Writes a proposal's files, with a scenario that replays them."""

import os
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import fields, replace

from ...connectors.tables.writing import csv_text
from ...models.core.errors import InputError
from ...models.proposal.week import DAY_MIN, WeeklyShift, clock, days_text
from ..onboarding.draft import Draft
from ..scenario.settings.fitted import CurrentSettings
from ..scenario.settings.live import KafkaSettings
from ..scenario.settings.scenario import Scenario
from .searching import Answer

ROSTER, STATIONS, HOMES, COMPLIANCE = "roster.csv", "stations.csv", "homes.csv", "compliance.csv"
SCENARIO = "scenario.toml"


def check_inputs_are_safe(scenario: Scenario, out: Path) -> None:
    """`--overwrite` would replace the very files that today's set-up is read from."""
    for path in (
        scenario.area.stations,
        scenario.fleet.roster,
        scenario.current.homes,
        scenario.current.posts,
        scenario.propose.candidates,
    ):
        if path and path.resolve().parent == out.resolve():
            raise InputError(
                f"--out {out} holds {path.name}, which is an input. Name another folder."
            )


def write_files(folder: Path, scenario: Scenario, answer: Answer) -> None:
    stations = (
        {
            "id": site.id,
            "name": site.name,
            "lat": repr(site.lat),
            "lon": repr(site.lon),
            "capacity": site.capacity,
            "post": "yes" if site.post else "no",
        }
        for site in answer.sites
        if not (scenario.allocation.sites == "grid" and site.id.startswith("grid-"))
    )
    homes = (
        {
            "unit_id": unit,
            "station_id": site.id,
            "name": site.name,
            "begins_at": answer.begins_at[unit].id,
        }
        for unit, site in answer.homes.items()
    )
    compliance = (
        {"rank": rank, "station_id": site.id, "name": site.name}
        for rank, site in enumerate(answer.compliance, 1)
    )
    texts = {
        ROSTER: csv_text(roster_rows(answer)),
        STATIONS: csv_text(stations),
        HOMES: csv_text(homes),
        COMPLIANCE: csv_text(compliance),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, "utf-8")
    write_scenario(folder, scenario, answer, folder)


def write_scenario(folder: Path, scenario: Scenario, answer: Answer, read_in: Path) -> None:
    """Its paths hold once it lies in the folder `read_in`, beside the four tables."""
    draft = Draft(folder / SCENARIO)
    draft.tables = _stated(_proposed(scenario, answer), read_in)
    if scenario.kafka != KafkaSettings():
        draft.remark("", "[kafka] may hold secrets, and is not copied. Add it to run live.")
    text = draft.toml("Written by `sirenflow propose`. Paths are relative to this file.")
    (folder / SCENARIO).write_text(text, "utf-8")


def roster_rows(answer: Answer) -> list[dict[str, str | None]]:
    """A row for each shift of a unit, with the days on which it is worked."""
    days: dict[tuple[WeeklyShift, bool], list[int]] = defaultdict(list)
    fixed = set(answer.today.fixed)
    for shift in answer.shifts:
        for piece in _day_by_day(shift):
            day, start_min = divmod(piece.start_min, DAY_MIN)
            days[replace(piece, start_min=start_min), shift in fixed].append(day % 7)
    typed = any(shift.unit_type for shift in answer.shifts)
    return [
        {
            "unit_id": shift.unit_id,
            "start": clock(shift.start_min),
            "end": clock(shift.start_min + shift.length_min),
            "days": days_text(worked),
            "station_id": shift.station_id,
            **({"type": shift.unit_type} if typed else {}),
            **({"fixed": "yes" if is_fixed else ""} if fixed else {}),
        }
        for (shift, is_fixed), worked in days.items()
    ]


def _day_by_day(shift: WeeklyShift) -> Iterator[WeeklyShift]:
    """A row holds at most 24 hours. The roster's reader joins the pieces again."""
    for done in range(0, shift.length_min, DAY_MIN):
        length_min = min(shift.length_min - done, DAY_MIN)
        yield replace(shift, start_min=shift.start_min + done, length_min=length_min)


def practice_in(folder: Path, posts: bool) -> CurrentSettings:
    """Both files are named, so that one key changes from the homes to the table."""
    return CurrentSettings("posts" if posts else "homes", folder / HOMES, folder / COMPLIANCE)


def follows_table(scenario: Scenario) -> bool:
    """Whether today's free units hold a table of posts. The proposal keeps to that practice."""
    current = scenario.current
    return current.practice == "posts" or bool(current.posts and not current.practice)


def _proposed(scenario: Scenario, answer: Answer) -> Scenario:
    fleet, fit, current = scenario.fleet, scenario.fit, practice_in(Path(), follows_table(scenario))
    if answer.question.changes_roster:
        fleet = replace(
            fleet,
            units=None,
            roster=Path(ROSTER),
            types={name: replace(kind, units=0) for name, kind in fleet.types.items()},
            failures=tuple(outage for outage in fleet.failures if outage.unit in answer.homes),
        )
        fit = replace(fit, fleet=None)
    if fit.other_reading:
        fit = replace(fit, other_reading=replace(fit.other_reading, current=current))
    area = replace(scenario.area, stations=Path(STATIONS))
    return replace(
        scenario, area=area, fleet=fleet, current=current, fit=fit, kafka=KafkaSettings()
    )


def _stated(value: Any, folder: Path) -> Any:
    """As TOML's values in a file in `folder`, without the keys that have their defaults."""
    if isinstance(value, msgspec.Struct):
        stated = {}
        for field in fields(value):
            own, fresh = getattr(value, field.name), field.default_factory
            if own is not None and own != (fresh() if callable(fresh) else field.default):
                stated[field.encode_name] = _stated(own, folder)
        return stated
    if isinstance(value, dict):
        return {key: _stated(each, folder) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_stated(each, folder) for each in value]
    if isinstance(value, Path) and value.is_absolute():
        return _seen_from(folder, value)
    return msgspec.to_builtins(value, enc_hook=str)


def _seen_from(folder: Path, path: Path) -> str:
    """Relative, so that the two can move together, unless they share only the root."""
    folder, path = folder.resolve(), path.parent.resolve() / path.name
    return os.path.relpath(path, folder) if path.parts[:2] == folder.parts[:2] else str(path)
