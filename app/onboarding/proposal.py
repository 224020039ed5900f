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
from ...models.core.errors import InputError
from ..scenario.assembly.inputs import load_inputs, load_sites
from ..scenario.loaded import LoadedScenario
from ..scenario.settings.loading import apply_overrides, scenario_of
from .draft import Draft
from .fleet_size import guess_fleet_size
from .reading import propose_reading
from .sense import doubts, stop_at_one_time_of_day
from .split import propose_split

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
        known_s = file.calls.between(-np.inf, start).service_s
        if (known_s > 0).any():
            default_s = min(np.median(known_s[known_s > 0]), scenario.service.max_s)
            draft.set("service.default_s", int(default_s), "The median of those recorded.")
        guess_fleet_size(draft, file.calls.between(start, end), end - start, stations, hospitals)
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
