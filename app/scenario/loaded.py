"""Everything that a scenario names, read once and ready to replay or to serve."""

from dataclasses import dataclass, field

from ...connectors.calls.import_report import ImportReport
from ...models.core.archive import CallArchive, Shift, UnitRecords
from ...models.core.area import Area
from ...models.core.records.inputs import Reject
from .settings.scenario import Scenario


@dataclass(frozen=True)
class LoadedScenario:
    """A scenario's settings, with the files that it names read into memory.

    `history` and `unit_history` are the calls before `start` and the units sent to them: all that
    models may be fitted on. `calls` and `unit_records` are those to replay, from `start` up to
    `end`. `import_report` accounts for every row of the file of calls, including those after `end`.
    A `quiet` replay does not repeat what another replay of the same inputs has said.
    """

    scenario: Scenario
    area: Area
    start: float
    end: float
    history: CallArchive
    calls: CallArchive
    roster: tuple[Shift, ...] = ()
    rejects: tuple[Reject, ...] = ()
    warnings: tuple[str, ...] = ()
    import_report: ImportReport = field(default_factory=ImportReport)
    unit_history: UnitRecords = field(default_factory=UnitRecords.empty)
    unit_records: UnitRecords = field(default_factory=UnitRecords.empty)
    quiet: bool = False
