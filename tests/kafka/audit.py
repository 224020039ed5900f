"""Holds the topics and a history against what the test dispatcher knows really happened."""

from collections import defaultdict
from typing import NamedTuple

KEYS = {
    "decisions": "incident_id",
    "incidents": "incident_id",
    "responses": "incident_id",
    "unit_responses": "incident_id, unit_id",
    "journal": "sequence",
    "moves": "unit_id, time, station_id, kind",
    "notices": "time, kind, message",
    "forecasts": "window_start, cell_id",
}
BUSY_FOR_S = 1.0


class Findings(NamedTuple):
    """What went wrong, as lists of examples. Every list should be empty."""

    lost: list
    conflicting: list
    duplicate_rows: list
    advice_for_busy_units: list
    wrong_response_times: list
    unlike_the_topic: list

    def counts(self):
        return {name: len(found) for name, found in self._asdict().items()}


def audit(dispatcher, services):
    """Each of the `services` must hold the whole history."""
    versions = defaultdict(set)
    for said, *_ in dispatcher.heard["decisions"]:
        versions[said["incident_id"]].add((said["unit_id"], said["decided_at"], said["method"]))
    on_topic = {(id, unit) for id, found in versions.items() for unit, *_ in found}
    calls = dispatcher.calls
    true_s = {id: min(call.arrivals) - call.time for id, call in calls.items() if call.arrivals}
    findings = Findings(
        [id for id, call in calls.items() if call.sent and id not in versions],
        [id for id, found in versions.items() if len(found) > 1],
        [],
        advice_for_busy_units(dispatcher, "stamped_at"),
        [],
        [],
    )
    for service in services:
        findings.lost.extend(calls.keys() - dict(service.query(_pairs("incidents", "priority"))))
        for table, key in KEYS.items():
            doubles = f"SELECT '{table}', {key} FROM {table} GROUP BY ALL HAVING count(*) > 1"
            findings.duplicate_rows.extend(service.query(doubles))
        recorded_s = dict(service.query(_pairs("responses", "response_s")))
        findings.wrong_response_times.extend(
            (id, true_s.get(id), recorded_s.get(id))
            for id in true_s.keys() | recorded_s.keys()
            if abs(true_s.get(id, -1) - recorded_s.get(id, -1)) > 0.001
        )
        rows = set(service.query(_pairs("decisions", "unit_id")))
        findings.unlike_the_topic.extend(on_topic ^ rows)
    return findings


def advice(dispatcher):
    """Each message that tells the dispatcher to send or move a unit."""
    heard = dispatcher.heard
    yield from (one for one in heard["decisions"] if one.message["method"] != "dispatcher")
    yield from (one for one in heard["moves"] if one.message["kind"] != "reported")
    yield from (one for one in heard["notices"] if one.message.get("advised"))


def advice_for_busy_units(dispatcher, moment):
    """Advice for a unit whose last report, on the topic a second before `moment`, was busy."""
    found = []
    for heard in advice(dispatcher):
        said, at = heard.message, getattr(heard, moment)
        reports = [report for report in dispatcher.reports[said["unit_id"]] if report.sent_at <= at]
        landed = [n for n, report in enumerate(reports) if report.landed_at <= at - BUSY_FOR_S]
        since = reports[landed[-1] :] if landed else []
        is_own = said.get("incident_id") in {report.incident_id for report in since} - {None}
        if since and not is_own and all(report.status != "available" for report in since):
            found.append((said, round(at - since[0].landed_at, 2)))
    return found


def _pairs(table, column):
    return f"SELECT incident_id, {column} FROM {table} WHERE incident_id LIKE 'call-%'"
