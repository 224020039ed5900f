"""What the installed Sirenflow makes of stored files, as plain values.

A release records these beside its samples, and later ones are held to them. `folder` is always one
that holds the samples.
"""

import hashlib
import json
import math
import sqlite3
import threading
from collections import defaultdict
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np

from sirenflow.app import api
from tests.cli import sirenflow
from tests.compatibility.stage import Process, get

SCENARIO = "city/scenario.toml"
MODEL_INPUTS = {"hour_features", "cell_features", "segment_features", "segment_examples"}
"""Their columns may change in any release."""
COLUMNS = """
    SELECT table_name AS view, column_name AS name, data_type AS type
    FROM information_schema.columns WHERE table_schema = 'main' ORDER BY view, ordinal_position"""
FEED_ROWS = [
    {
        "incident_number": f"F{number}",
        "datetime": f"2024-06-08T00:{10 * number}:00.000",
        "latitude": f"35.00{number}",
        "longitude": "-70.001",
        "priority": "2",
        "type": "fall",
    }
    for number in range(1, 5)
]


def leaves(value, path=""):
    """Each plain value within JSON-like data, with the keys that lead to it."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from leaves(inner, f"{path}.{key}" if path else key)
    elif isinstance(value, list):
        for inner in value:
            yield from leaves(inner, f"{path}[]")
    else:
        yield path, value


def run_folders(folder):
    return sorted(
        path.parent.relative_to(folder).as_posix() for path in folder.rglob("summary.json")
    )


def views_of(run):
    return sorted({column["view"] for column in run.query(COLUMNS).to_pylist()})


def contents(run_folder):
    """For each view its rows, and for each column the sum of its numbers or else a digest."""
    run, found = api.Run(run_folder), {}
    for view in views_of(run):
        rows, columns = run.table(view).to_pylist(), defaultdict(list)
        for row in [] if view in MODEL_INPUTS else rows:
            for name, value in leaves(row):
                if value is not None:
                    columns[name].append(value)
        found[view] = {"(rows)": len(rows)} | {n: _total(values) for n, values in columns.items()}
    return found


def _total(values):
    if isinstance(values[0], int | float):
        return math.fsum(value for value in values if math.isfinite(value))
    return hashlib.sha256("\0".join(sorted(map(str, values))).encode()).hexdigest()[:10]


def playback(folder, name, moments):
    """The units, calls and latest decision that the board shows at each moment."""
    arguments = ["board", name, "--scenario", SCENARIO, "--board", "127.0.0.1:0"]
    with Process(arguments, folder / "board.log", cwd=folder) as process:
        replies = [get(f"{process.board}/data/frame", at=moment) for moment in moments]
        assert all(reply.is_success for reply in replies), [reply.text for reply in replies]
    frames = [reply.json() for reply in replies]
    return [
        {
            "units": {unit["id"]: [unit["state"], unit["incident_id"]] for unit in frame["units"]},
            "calls": sorted(call["id"] for call in frame["calls"]),
            "decided": frame["decisions"][0]["incident_id"],
        }
        for frame in frames
    ]


def stations_by_score_network(folder):
    """Where the trained network sends the first units to come free."""
    model = ["--set", "allocation.score_network.model=score-network.model"]
    out = ["--out", "scored", "--overwrite"]
    sirenflow("replay", SCENARIO, "--policy", "score-network", *model, *out, cwd=folder)
    moves = "SELECT station_id FROM moves WHERE kind = 'redeploy' ORDER BY time, unit_id LIMIT 40"
    return " ".join(api.Run(folder / "scored").query(moves)["station_id"].to_pylist())


def drives_by_speed_model(folder):
    """The mean drive that a policy is told to expect, as each call comes."""
    drives_s = []

    class Watcher:
        def choose(self, situation, call, eta_s):
            drives_s.append(float(situation.station_to_cell_s.mean(dtype=float)))
            return api.Choice(int(np.argmin(eta_s)), "nearest", "The nearest.")

    scenario = api.load_scenario(folder / SCENARIO, ["traffic.speed_model=../speeds.model"])
    api.replay(scenario, folder / "sped", api.policy("mine", dispatcher=Watcher()), overwrite=True)
    return drives_s


def poll(folder, rows):
    """The messages from one poll of a Socrata resource that holds `rows`, through `cursor.json`."""
    with _serving(json.dumps(rows).encode()) as port:
        feed = ["feed", "socrata", "--url", f"http://127.0.0.1:{port}/resource/calls.json"]
        options = ["--timezone", "America/New_York", "--cursor", "cursor.json", "--once"]
        done = sirenflow(*feed, *options, "--since", "2024-06-08T00:00:00", cwd=folder)
    return [json.loads(line) for line in done.stdout.splitlines()]


@contextmanager
def _serving(body):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


def snapshots(state):
    """The step id, key and pickle of everything in the Bytewax stores."""
    for store in sorted(state.glob("service/*/*.sqlite3")):
        with closing(sqlite3.connect(store)) as db:
            query = "SELECT step_id, state_key, ser_change FROM snaps WHERE ser_change NOT NULL"
            yield from db.execute(query).fetchall()
