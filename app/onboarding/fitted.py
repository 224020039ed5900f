"""Fits a draft scenario to the export's own record, and writes the result into it."""

from typing import Any

from ...connectors.sites.roster_writer import roster_text
from ...connectors.tables.writing import csv_text
from ..fitting.fit import fit
from ..scenario.loaded import LoadedScenario
from .draft import Concern, Draft
from .fleet_size import guess_fleet_size

_ROSTER = "roster.csv"


def propose_fit(draft: Draft, loaded: LoadedScenario, first_responders: bool) -> None:
    """Fitted values take the place of first guesses, and never of what the user stated."""
    fitted = fit(loaded, stated=draft.stated, first_responders=first_responders)
    texts = {name: csv_text(rows) for name, rows in fitted.tables.items()}
    if fitted.roster:
        texts[_ROSTER] = roster_text(fitted.roster, loaded.area.zone)
    names = {name: draft.add_file(name, text) for name, text in texts.items()}
    if fitted.roster:
        units = len({shift.unit_id for shift in fitted.roster})
        why = f"{len(fitted.roster):,} shifts of {units:,} units, inferred from their jobs."
        draft.set("fleet.roster", names[_ROSTER], why)
    for value in fitted.values:
        draft.revise(value.key, _renamed(value.value, names), value.why)
    for proposal in fitted.proposals:
        draft.suggest(*proposal)
    if not any(value.key == "fleet.units" for value in fitted.values):
        sites = loaded.area.stations, loaded.area.hospitals
        guess_fleet_size(draft, loaded.calls, loaded.end - loaded.start, *sites)
        if "fleet.units" not in draft.stated and (units := draft.scenario().fleet.units):
            draft.attend(
                Concern.FIT, f"fleet.units = {units} is a guess. Put your own, or a roster."
            )
    for note in fitted.notes:
        for name, own in names.items():
            note = note.replace(name, own)
        draft.attend(Concern.FIT, note)


def _renamed(value: Any, names: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _renamed(item, names) for key, item in value.items()}
    return names.get(value, value) if isinstance(value, str) else value
