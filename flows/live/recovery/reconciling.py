"""Sets three accounts of a term side by side: the journal, its repetition, and the topics."""

from collections.abc import Iterable, Iterator

from ....connectors.messages.topics import TOPIC_OF, decode, encode
from ....models.core.records import Record
from ....models.core.records.dispatch import Decision, Move, Notice, UnitState
from ....models.fleet.report import FleetReport


class Repeats:
    """What the entries since the last checkpoint held for the topics, and what repeating gave.

    `differ` is whether the engine ever chose another unit or station than the journal shows.
    """

    def __init__(self) -> None:
        self.journalled: list[Record] = []
        self.decisions: dict[str, Decision] = {}
        self.differ = False

    def note(self, journalled: list[Record], repeated: list[Record]) -> None:
        self.journalled += [record for record in journalled if type(record) in TOPIC_OF]
        for incident_id, decision in first_decisions(repeated).items():
            self.decisions.setdefault(incident_id, decision)
        self.differ |= _choices(journalled) != _choices(repeated)

    def missing_from(self, published: list[Record] | None) -> list[Record]:
        if published is None:
            return []
        on_topics = {_identity(record) for record in published}
        return [record for record in self.journalled if _identity(record) not in on_topics]


def first_decisions(items: Iterable[object]) -> dict[str, Decision]:
    found: dict[str, Decision] = {}
    for item in items:
        if type(item) is Decision:
            found.setdefault(item.incident_id, item)
    return found


def is_advice(record: Record) -> bool:
    """Whether a dispatcher would act on it."""
    if isinstance(record, Decision):
        return record.method != "dispatcher"
    return isinstance(record, Move) or (isinstance(record, Notice) and record.advised)


def still_right(advice: list[Record], fleet: FleetReport) -> Iterator[Record]:
    """The advice that the engine stands by, now that it has read every report."""
    units = {unit.id: unit for unit in fleet.units}
    last_moves = {record.unit_id: record for record in advice if isinstance(record, Move)}
    for record in advice:
        if not isinstance(record, Decision | Move | Notice) or record.unit_id not in units:
            continue
        unit = units[record.unit_id]
        if isinstance(record, Move):
            is_free = unit.state in (UnitState.WAITING, UnitState.MOVING)
            if is_free and unit.station_id == record.station_id and last_moves[unit.id] is record:
                yield record
        elif unit.incident_id == record.incident_id:
            yield record


def _choices(records: list[Record]) -> list[tuple[str | None, str | None]]:
    return [
        (record.unit_id, record.station_id if isinstance(record, Move) else record.incident_id)
        for record in records
        if isinstance(record, Decision | Move | Notice) and is_advice(record)
    ]


def _identity(record: Record) -> object:
    """What tells that a record is already on its topic, where times are rounded."""
    if isinstance(record, Decision):
        return record.incident_id
    return decode(TOPIC_OF[type(record)], encode(record))
