"""The scenario under its other reading of the record."""

from msgspec.structs import asdict, replace

from ..scenario.settings.scenario import Scenario


def under_other_reading(scenario: Scenario) -> Scenario | None:
    """None if the scenario has one reading. Only `[travel]`, `[current]` and `[fit]` differ."""
    if (other := scenario.fit.other_reading) is None:
        return None
    changed = {key: value for key, value in asdict(other.travel).items() if value is not None}
    return replace(
        scenario,
        travel=replace(scenario.travel, **changed),
        current=other.current,
        fit=replace(scenario.fit, reading=other.name, other_reading=None),
    )
