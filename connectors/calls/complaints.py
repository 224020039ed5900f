"""What the reading of an export warns of, and when it has gone too wrong to go on."""

from collections.abc import Iterator

from ...models.core.errors import InputError
from ...models.core.records.inputs import Reject
from ...models.core.types import Bools
from ..tables import Table
from ..tables.table import shown
from .import_report import ImportReport
from .merging import Calls
from .recognition import place_columns
from .rows import counted
from .settings import CallFormat

_WORTH_A_WARNING = ("id", "priority", "on_scene", "cleared", "status", "unit_type")


def stop_if_most_are_refused(source: str, report: ImportReport, rejects: list[Reject]) -> None:
    if report.refused > report.accepted + report.merged + report.cancelled:
        reason, count = next(iter(report.refused_by_reason.items()))
        example = next(reject for reject in rejects if reject.reason.startswith(reason))
        raise InputError(
            f"{source}: most rows were refused "
            f"({report.refused:,} of {report.read:,}), "
            f"{count:,} of them as row {example.position} was: {example.reason}. Check "
            "incidents.columns, incidents.date_order, incidents.crs and the stations, or leave "
            "rows out with incidents.filter."
        )


def reading_warnings(
    table: Table, calls: Calls, swapped: Bools, report: ImportReport, format: CallFormat
) -> Iterator[str]:
    what = "part of a swapped latitude and longitude, and was put right"
    yield from counted(table, swapped, place_columns(report.columns)[0], what)
    if swapped.sum() * 2 > report.accepted:
        yield f"{table.source}: if it is the stations that are swapped, correct those."
    counts = {
        "calls that reuse an earlier id, and were given one ending in #2, #3, ...": calls.reused,
        "calls with no id at the time and place of another, and kept": calls.twins,
        "rows merged into the call of the same id, although their place differs": calls.strays,
        "cancelled calls left out (incidents.keep_cancelled = true keeps them)": (report.cancelled),
        "calls left out because no unit in incidents.ambulance_types went": (
            report.no_ambulance * bool(format.ambulance_types)
        ),
        "calls merged into another by incidents.merge_within_s": report.joined,
        "stage times that are out of order or absurd (`sirenflow check` lists them)": sum(
            fault.count for fault in report.stage_faults if fault.fault != "missing"
        ),
    }
    yield from (f"{table.source}: {what}: {count:,}." for what, count in counts.items() if count)
    kinds = report.unit_kinds
    if not format.ambulance_types and not all(kind.ambulance for kind in kinds):
        yield (
            f"{table.source}: only {', '.join(shown(k.name) for k in kinds if k.ambulance)} units "
            f"are taken for ambulances, so {report.no_ambulance:,} calls that had none are "
            "left out. State your own types in incidents.ambulance_types."
        )
    for role, name in report.unused_columns.items():
        if role in _WORTH_A_WARNING:
            yield (
                f"{table.source}: {name} is not used. Name it in incidents.columns.{role}, or set "
                'that to "".'
            )
