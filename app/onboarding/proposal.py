"""Proposes a scenario for an export, with a reason for each value, and saves it."""

import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ...connectors.history.files import atomically
from ...models.core.archive import CallArchive
from ...models.core.area import Site
from ...models.core.errors import InputError
from ...models.core.limits import MAX_UNITS
from ..scenario.assembly.inputs import load_inputs, load_sites
from ..scenario.loaded import LoadedScenario
from ..scenario.settings.loading import apply_overrides, scenario_of
from ..scenario.settings.scenario import Scenario
from .draft import Draft
from .reading import propose_reading
from .sense import doubts, stop_at_one_time_of_day
from .split import propose_split
from .workload import WAIT_CHANCE, units_for, workload

_PRESETS = ("nfpa-1710", "nhs", "8:59")
_HEADING = "Written by `sirenflow init`. Paths are relative to this file."


def propose(
    out: Path, timezone: str, files: dict[str, Path | None], overrides: Sequence[str]
) -> Draft:
    """A scenario that replays, before any fit. What `overrides` state is never guessed.

    `files` has a path for each key that names one.
    """
    draft = Draft(out)
    calls_path = files["incidents.path"] or out
    draft.set("area.id", _area_id(calls_path), "The name in reports, and the key on Kafka topics.")
    draft.set("area.timezone", timezone, "Times without an offset are read in this zone.")
    for key, path in files.items():
        if path is not None:
            draft.set(key, _relative(path, out.parent))
    from_shell = apply_overrides(draft.tables, overrides)
    scenario = scenario_of(draft.copy(), out, from_shell)
    _rebase_paths(draft.tables, scenario, from_shell, out.parent)
    draft.mark_as_stated(overrides, (key for key, path in files.items() if path))

    stations, hospitals, _ = load_sites(scenario)
    file = propose_reading(draft, scenario.incidents.path or calls_path, stations)
    if len(file.calls):
        stop_at_one_time_of_day(file, ZoneInfo(scenario.area.timezone))
        start, end = propose_split(draft, file.calls.time)
        _propose_service(draft, file.calls.between(-np.inf, start) or file.calls, scenario)
        if (calls := file.calls.between(start, end)) and not scenario.fleet.roster:
            _propose_fleet(draft, calls, end - start, stations, hospitals, draft.scenario())
    return draft


def propose_standards(draft: Draft, presets: Sequence[str]) -> None:
    for preset in presets:
        if preset not in _PRESETS:
            raise InputError(f"--standard {preset}: use one of {', '.join(_PRESETS)}.")
    if presets:
        standards = [{"preset": preset} for preset in dict.fromkeys(presets)]
        draft.set("standards", standards, "`validate` and `compare` report on these.")
    elif "standards" not in draft.tables:
        draft.remark("", f"To judge by a standard ({', '.join(_PRESETS)}), add lines like these:")
        draft.remark("", "[[standards]]")
        draft.remark("", 'preset = "8:59"')


def save(draft: Draft) -> LoadedScenario:
    """Writes the scenario and its files if they load, and nothing if they do not."""
    with ExitStack() as undo:
        for name, text in draft.files.items():
            if not (path := draft.path.parent / name).exists():
                _write(path, text)
                undo.callback(path.unlink)
        loaded = load_inputs(draft.scenario())
        for concern, text in doubts(loaded):
            draft.attend(concern, text)
        _write(draft.path, draft.toml(_HEADING))
        undo.pop_all()
    return loaded


def _write(path: Path, text: str) -> None:
    with atomically(path) as temporary:
        temporary.write_bytes(text.encode())


def _area_id(calls: Path) -> str:
    """The file's name, or its folder's if that says more."""
    stem = calls.name.partition(".")[0]
    generic = re.fullmatch(r"(?i)[\W\d_]*(calls|crashes|incidents|export|data|ems)?[\W\d_]*", stem)
    name = calls.absolute().parent.name if generic else stem
    return re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60] or "area"


def _relative(path: Path, folder: Path) -> str:
    """Relative if the two are near, so that they can be moved together."""
    path = path.expanduser()
    whole = path.parent.resolve() / path.name
    try:
        relative = Path(os.path.relpath(whole, folder.resolve()))
    except ValueError:  # another drive
        return whole.as_posix()
    climb = relative.parts.count("..")
    far = climb > min(2, len(folder.resolve().parts) - 2) or str(relative).startswith("~")
    return (whole if far else relative).as_posix()


def _rebase_paths(
    table: dict[str, Any], settings: object, from_shell: set[str], folder: Path
) -> None:
    """A path given by `--set` may be relative to the shell, and must become so to the file."""
    for key, value in table.items():
        setting = getattr(settings, key, None)
        if isinstance(value, dict):
            _rebase_paths(value, setting, from_shell, folder)
        elif isinstance(setting, Path) and value in from_shell:
            table[key] = _relative(setting, folder)


def _propose_service(draft: Draft, calls: CallArchive, scenario: Scenario) -> None:
    known_s = calls.service_s[calls.service_s > 0]
    if len(known_s) >= 5:
        default_s = int(min(np.median(known_s), scenario.service.max_s))
        why = "The median of those recorded. For calls with no service time."
    else:
        default_s = int(scenario.service.default_s)
        why = "Assumed: the export has no service times. Results depend on it."
    draft.set("service.default_s", default_s, why)
    draft.set("service.max_s", int(scenario.service.max_s), "Longer service times are cut to this.")
    if scenario.area.hospitals and len(known_s) >= 5:
        why = "Set it to 0 if the recorded times already include the trip to hospital."
        draft.set("service.transport_share", scenario.service.transport_share, why)
    model = "roads" if scenario.area.roads else "straight"
    draft.set("travel.model", model, 'With area.roads, "roads" drives on the streets.')


def _propose_fleet(
    draft: Draft,
    calls: CallArchive,
    span_s: float,
    stations: tuple[Site, ...],
    hospitals: tuple[Site, ...],
    scenario: Scenario,
) -> None:
    work = workload(calls, span_s, stations, hospitals, scenario)
    units = max(units_for(work.peak_load), 2)
    why = (
        f"Guessed from {work.calls_per_h:.1f} calls an hour: at the peak, at most "
        f"{WAIT_CHANCE:.0%} find no unit free. Put your own."
    )
    capacity = sum(MAX_UNITS if s.capacity is None else s.capacity for s in stations)
    if 0 < capacity < units:
        units, why = capacity, f"All that the stations hold; the workload asks for {units}."
    draft.set("fleet.units", units, why)
