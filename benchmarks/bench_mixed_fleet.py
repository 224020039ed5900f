"""A mixed fleet with breaks on Virginia Beach's calls: the time of a decision, and the gain.

A decision is timed by the wall clock, so run this on an idle machine.
"""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from sirenflow.app import api

from .measure import Figure, data_dir

FLEET = {"als": 12, "bls": 5, "car": 3}
RULES = """
[fleet]
roster = "roster.csv"
end_of_shift_s = 1800

[fleet.types.als]
[fleet.types.bls]
[fleet.types.car]
transports = false

[fleet.breaks]
length_s = 1800
window_s = [14400, 25200]

[[dispatch.response_plans]]
priorities = [1]
send = [["als"]]
first_responder = ["car"]

[[dispatch.response_plans]]
send = [["bls", "als"]]
"""
FIGURES = """
SELECT
    (SELECT quantile_cont(compute_ms, 0.99) FROM decisions) AS p99_ms,
    (SELECT avg(response_s) FROM calls WHERE priority = 1) AS urgent_s,
    (SELECT avg(had_break::INT) FROM shifts WHERE break_due) AS fed
"""


def write_scenario(folder: Path) -> Path:
    """`curve.toml`, with a day crew and a night crew for each unit. Half change an hour later."""
    source, rows = data_dir() / "virginia_beach", ["unit_id,start,end,type"]
    for kind, units in FLEET.items():
        for n in range(units):
            day, night = f"{6 + n % 2:02}:00", f"{18 + n % 2}:00"
            rows += [f"{kind}{n}-day,{day},{night},{kind}", f"{kind}{n}-night,{night},{day},{kind}"]
    (folder / "roster.csv").write_text("\n".join(rows) + "\n")
    text = (source / "curve.toml").read_text().replace("[fleet]\nunits = 16\n", RULES)
    for name in ("stations.csv", "calls.csv"):
        text = text.replace(f'"{name}"', f"'{source / name}'")
    (folder / "scenario.toml").write_text(text)
    return folder / "scenario.toml"


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        scenario = api.load_scenario(write_scenario(Path(name)))
        full, static = (
            api.replay(scenario, Path(name) / policy, policy).query(FIGURES).to_pylist()[0]
            for policy in ("full", "static")
        )
    yield Figure(
        "A decision for 12 advanced units, 5 basic ones and 3 cars, with breaks",
        f"`full` p99 {full['p99_ms']:.2f} ms",
        f"`static` p99 {static['p99_ms']:.2f} ms",
    )
    yield Figure(
        "The same replay: mean response to priority 1, and shifts with a whole break",
        f"`full` {full['urgent_s']:.0f} s, {full['fed']:.0%}",
        f"`static` {static['urgent_s']:.0f} s, {static['fed']:.0%}",
    )
