"""Two hours of generated work for a live service, and what follows when it starts again.

The first part ends with work in flight:

| Unit | Is                             | Call                          |
|------|--------------------------------|-------------------------------|
| A    | On scene                       | `busy`                        |
| B    | Advised, and has not confirmed | `advised`                     |
| C    | Out of service                 |                               |
|      |                                | `waiting`, for want of a unit |

Every release's sample is resumed by the same `carry_on`, so keep that ending.
"""

import csv
from datetime import timedelta

from sirenflow.app import api
from tests.compatibility.stage import AREA, get

HOMES = {"A": "S01", "B": "S03", "C": "S05"}
SERVED = ["recalled", "hurried", "remote"]
DECIDED = [*SERVED, "busy", "advised"]
WEATHER = {"temperature_c": 18.5, "precipitation_mm": 2.5, "wind_kmh": 12, "visibility_km": 8}
JAM = {"speed_kmh": 6, "free_flow_kmh": 70, "confidence": 1, "closed": False}
HOLD = timedelta(hours=1)
"""The scenario's `dispatch.hold_s`."""
LATE_METRICS = ("notices_total", "rejects_total", "plan_age", "feed_age", "lag_messages")


def at(clock):
    """On the day after the city's last past call."""
    return f"2024-06-08T{clock}:00+00:00"


class Shift:
    def __init__(self, stage):
        self.stage = stage
        self._stations = {
            row["id"]: {"lat": float(row["lat"]), "lon": float(row["lon"])}
            for row in self._rows("stations.csv")
        }

    def work(self):
        """Returns the service's answer at each of its routes, just before it stopped."""
        stage, stations = self.stage, self._stations
        stage.set_clock(at("04:05"))
        self._publish_a_decision("recalled", "A")
        with stage.service("--set", "live.deadline_s=1e-9"):  # so every call is a late one
            self._free(*HOMES)
            stage.expect("plans")
            self._send_spoiled_fields()
            stage.send("weather", **stations["S01"], **WEATHER)
            self._serve("recalled", stations["S01"])
            self._serve("hurried", stations["S03"])

        with stage.service() as service:
            # No past call was near it, so only a forecast that learned from it has its cell.
            self._serve("remote", stations["S01"] | {"lat": stations["S01"]["lat"] + 0.06})
            stage.set_clock(at("05:50"))
            stage.expect("forecasts", window_start=at("05:00"))
            self._jam_the_roads()
            self._free(*HOMES)
            self._call("busy", stations["S01"])
            stage.expect("decisions", incident_id="busy")
            self._report("A", "dispatched", "on_scene", incident_id="busy")
            self._call("advised", stations["S03"])
            stage.expect("decisions", incident_id="advised")
            self._report("C", "out_of_service")
            self._call("waiting", stations["S02"])
            stage.expect("notices", kind="waiting", incident_id="waiting")

            metrics = f"{service.monitor}/metrics"
            service.wait_until(lambda: _has_late_metrics(get(metrics).text))
            return {
                "monitor /healthz": get(f"{service.monitor}/healthz"),
                "monitor /metrics": get(metrics),
                "board /": get(f"{service.board}/"),
                "board /?area=ID": get(f"{service.board}/", area=AREA),
            }

    def carry_on(self):
        """Start again, some ten minutes later. Returns what the service said then."""
        stage, said = self.stage, {}
        advised = "SELECT decided_at FROM decisions WHERE incident_id = 'advised'"
        (advised_at,) = api.Run(stage.folder / "state").query(advised)["decided_at"].to_pylist()
        stage.set_clock(at("06:01"))
        with stage.service():
            said["forecast"] = stage.expect("forecasts", window_start=at("06:00"))
            for segment in ("shaped", "shapeless"):
                stage.send("traffic", segment_id=segment, **JAM)
            self._await_refusal("traffic", time="never")
            for id in DECIDED:
                self._call(id, self._stations["S04"], time=at("04:00"))
            self._call("after", self._stations["S01"])
            said["queued"] = stage.expect("notices", incident_id="after")

            for unit, id in (("C", "waiting"), ("A", "after")):
                self._free(unit)
                said[id] = stage.expect("decisions", incident_id=id)
                self._report(unit, "dispatched", incident_id=id)

            stage.set_clock((advised_at + HOLD - timedelta(seconds=1)).isoformat())
            said["unconfirmed"] = stage.expect("notices", kind="unconfirmed")
            stage.set_clock(at("07:00"))
            stage.expect("forecasts", window_start=at("07:00"))
        return said

    def _call(self, id, place, **fields):
        self.stage.send("incidents", id=id, priority=2, type="fall", **place, **fields)

    def _report(self, unit, *statuses, **fields):
        """Kafka keeps no order between topics, so a refused message shows that these were read."""
        for status in statuses:
            self.stage.send("units", id=unit, status=status, **fields)
        self._await_refusal("units", id=unit, status="asleep")

    def _await_refusal(self, topic, **fields):
        mark = self.stage.now().isoformat()
        self.stage.send(topic, mark=mark, **fields)
        self.stage.running.wait_until(
            lambda: any(mark in reject["raw"] for reject in self.stage.heard("rejects"))
        )

    def _free(self, *units):
        for unit in units:
            self._report(unit, "available", station_id=HOMES[unit], **self._stations[HOMES[unit]])

    def _serve(self, id, place):
        self._call(id, place)
        unit = self.stage.expect("decisions", incident_id=id)["unit_id"]
        self._report(unit, "dispatched", "on_scene", "transporting", "at_hospital", incident_id=id)
        self._free(unit)

    def _publish_a_decision(self, id, unit):
        """As a service that then lost its state folder would have left it."""
        advice = {"unit_id": unit, "eta_s": 60.0, "nearest_unit_id": unit, "nearest_eta_s": 60.0}
        how = {"method": "nearest", "reason": "Generated.", "compute_ms": 1.0, "priority": 2}
        self.stage.send(
            "decisions", time=None, incident_id=id, decided_at=at("04:05"), **advice, **how
        )

    def _send_spoiled_fields(self):
        """A field that is read cannot hold an object, and one that is unknown can."""
        shape = {"lat": [35.0, 35.01], "lon": [-70.0, -70.0]}
        messages = {
            "incidents": {"id": "spoiled", "status": "open"},
            "units": {"id": "A", "status": "available"},
            "traffic": {"segment_id": "spoiled", **JAM, **shape},
            "weather": WEATHER,
        }
        for topic, fields in messages.items():
            for name in ("time", *fields):
                self.stage.send(topic, **fields | {name: {"a": 1}, "spoiled": name})
            self._await_refusal(topic, time="never")

    def _jam_the_roads(self):
        """The segment `shaped` is in no file, so only the saved state can know where it lies."""
        segments = self._rows("segments.csv")
        shape = {
            name: [float(segments[0][f"{end}_{column}"]) for end in ("start", "end")]
            for name, column in (("lat", "latitude"), ("lon", "longitude"))
        }
        self.stage.send("traffic", segment_id="shaped", **JAM, **shape)
        for segment in segments:
            self.stage.send("traffic", segment_id=segment["xd"], **JAM)
        heard = "FROM journal WHERE kind = 'RoadSpeeds' AND time >= ?::TIMESTAMPTZ"
        run = api.Run(self.stage.folder / "state")
        self.stage.running.wait_until(lambda: len(run.query(heard, [at("05:50")])), every_s=1)

    def _rows(self, name):
        with (self.stage.folder / "city" / name).open(encoding="utf-8") as file:
            return list(csv.DictReader(file))


def _has_late_metrics(text):
    return all(f"\nsirenflow_{name}" in text for name in LATE_METRICS)
