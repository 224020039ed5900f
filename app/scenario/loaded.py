"""Everything that a scenario names, read once and ready to replay or to serve."""

from dataclasses import dataclass, field

from ...connectors.calls.import_report import ImportReport
from ...models.core.archive import CallArchive, Shift
from ...models.core.area import Area
from ...models.core.records.inputs import Reject
from .settings.scenario import Scenario


@dataclass(frozen=True)
class LoadedScenario:
    """`history` is before `start`, and is all that models may be fitted on.

    `calls` are those to replay, from `start` up to `end`. `import_report` accounts for every row of
    the file of calls, including those after `end`.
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
