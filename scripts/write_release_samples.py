"""Writes a release's sample of each stored format, and its public names, for the tests to keep.

Run it from the project's top folder, with a Python that has that release and its `deep` extra:

    PATH/TO/python -m scripts.write_release_samples 0.2.0

It takes a few minutes, and writes into `tests/compatibility/releases/VERSION/`:

| File            | Holds                                                                    |
|-----------------|--------------------------------------------------------------------------|
| `stored.tar.xz` | Generated cities, and each kind of folder and file made from them        |
| `expected.json` | What the release itself read from those                                  |
| `names.txt`     | Its public names                                                         |
| `examples.txt`  | The Python on its page `python-api.md`                                   |

Commit them, and never change them afterwards: they stand for what users have on their disks.
"""

import argparse
import csv
import json
import math
import re
import shutil
import socket
import sys
import tarfile
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sirenflow.app import api
from tests.cli import sirenflow
from tests.compatibility import names, readings
from tests.compatibility.readings import SCENARIO
from tests.compatibility.shift import Shift
from tests.compatibility.stage import Stage

ROOT = Path(__file__).parents[1]
RELEASES = ROOT / "tests/compatibility/releases"
STORED = (
    "city", "run", "comparison", "state", "topics.json", "score-network.model", "speeds.model",
    "cursor.json", "mixed", "validation", "proposal",
)  # fmt: skip
LIVE = """
[live]
status_feed = true

[dispatch]
hold_s = 3600  # so that a slow start does not let the hold lapse
"""


def main() -> None:
    parser = argparse.ArgumentParser(description="Write a release's samples and public names.")
    parser.add_argument("version", help="the release that this Python has, such as 0.1.0")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help="that release's docs")
    arguments = parser.parse_args()
    out = RELEASES / arguments.version
    if (installed := sirenflow("--version").stdout.split()[-1]) != arguments.version:
        parser.error(f"this Python has Sirenflow {installed}, not {arguments.version}")
    if out.exists():
        parser.error(f"{out} exists, and a release's samples are never replaced")
    page = (arguments.docs / "python-api.md").read_text(encoding="utf-8")

    with TemporaryDirectory() as scratch:
        work, result = Path(scratch, "work"), Path(scratch, "result")
        result.mkdir()
        public = write_samples(work)
        check_anonymous(work)
        pack(work, result / "stored.tar.xz")
        (result / "names.txt").write_text(names.as_text(public), encoding="utf-8")
        examples = "\n\n".join(re.findall(r"(?s)```python\n(.*?)```", page))
        (result / "examples.txt").write_text(examples, encoding="utf-8")
        (result / "expected.json").write_text(as_json(read_samples(work)) + "\n", encoding="utf-8")
        shutil.copytree(result, out)
    print(f"wrote {out}")


def write_samples(folder: Path) -> dict[str, list[str]]:
    """Returns the public names that were met on the way."""
    scenario = api.write_city(
        folder / "city", seed=1, units=4, stations=5, size_km=4, calls_per_h=1.0,
        history_days=14, replay_days=5, hospitals=1, roads=True, weather=True,
    )  # fmt: skip
    # The city has traffic only from its start, and the speed forecaster trains on what is earlier.
    text = scenario.read_text(encoding="utf-8").replace("start = 2024-06-03", "start = 2024-06-06")
    scenario.write_text(text + LIVE, encoding="utf-8")
    add_waves(folder / "city/traffic.csv")
    speeds = ["--out", "speeds.model", "--epochs", "40"]
    if "no epoch beat" in sirenflow("train", "speeds", SCENARIO, *speeds, cwd=folder).stderr:
        sys.exit("The speed forecaster learned nothing, so its sample would show nothing.")
    network = ["--out", "score-network.model", "--updates", "20"]
    sirenflow("train", "score-network", SCENARIO, *network, cwd=folder)
    public, messages = names.survey(folder)
    if "did not stop cleanly" in (folder / "service.log").read_text(encoding="utf-8"):
        sys.exit("The service did not stop cleanly. Run this again when the machine is less busy.")
    for run in sorted((folder / "proposal/runs").iterdir())[1:]:  # they are alike, and large
        shutil.rmtree(run)
    (folder / "topics.json").write_text(as_json(messages), encoding="utf-8")
    return public


def add_waves(traffic: Path) -> None:
    """Slow the traffic every five hours. No profile fits that, so the LSTM's weights matter."""
    with traffic.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        if row["speed_kmh"]:
            turns = datetime.fromisoformat(row["time"]).timestamp() / (5 * 3600)
            share = 0.75 + 0.25 * math.sin(math.tau * turns)
            row["speed_kmh"] = str(round(float(row["speed_kmh"]) * share))
    with traffic.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def read_samples(folder: Path) -> dict[str, Any]:
    """The state folder is resumed last, since that changes it."""
    stored = [name for name in readings.run_folders(folder) if name.partition("/")[0] in STORED]
    expected: dict[str, Any] = {
        "views": {name: readings.contents(folder / name) for name in stored},
        "playback": {},
        "score_network": readings.stations_by_score_network(folder),
        "speed_model": readings.drives_by_speed_model(folder),
        "cursor": readings.poll(folder, readings.FEED_ROWS),
    }
    for name in ("run", "state"):
        decided = "SELECT epoch(decided_at) + 30 AS moment FROM decisions ORDER BY decided_at"
        moments = api.Run(folder / name).query(decided)["moment"].to_pylist()
        moments = [moments[len(moments) // 2], moments[-1]]
        expected["playback"][name] = {
            "moments": moments,
            "frames": readings.playback(folder, name, moments),
        }
    with Stage(folder) as stage:
        stage.load(json.loads((folder / "topics.json").read_bytes()))
        expected["resumed"] = Shift(stage).carry_on()
    return expected


def check_anonymous(folder: Path) -> None:
    """No sample may name this machine or a place on it. Parquet is compressed, so it is read."""
    places = [folder.parent, ROOT, Path(sys.prefix), Path(api.__file__).parent, f"{Path.home()}/"]
    private = [str(place).encode() for place in places]
    if len(host := socket.gethostname()) > 7:  # a shorter one turns up by chance
        private.append(host.encode())
    texts = {path: path.read_bytes() for path in stored_paths(folder) if path.is_file()}
    for name in readings.run_folders(folder):
        run = api.Run(folder / name)
        for view in readings.views_of(run):
            texts[folder / name / view] = repr(run.table(view).to_pylist()).encode()
    for path, text in texts.items():
        if found := [word.decode() for word in private if word in text]:
            sys.exit(f"{path.relative_to(folder)} names {found[0]}, so it cannot be committed.")


def stored_paths(folder: Path) -> list[Path]:
    return sorted(path for name in STORED for path in (folder / name, *(folder / name).rglob("*")))


def pack(folder: Path, archive: Path) -> None:
    """One file keeps the folders byte for byte, empty ones too, in a tenth of the space."""

    def anonymous(entry: tarfile.TarInfo) -> tarfile.TarInfo:
        entry.uid, entry.gid, entry.uname, entry.gname, entry.mtime = 0, 0, "", "", 0
        return entry

    with tarfile.open(archive, "w:xz") as tar:
        for path in stored_paths(folder):
            tar.add(path, path.relative_to(folder).as_posix(), recursive=False, filter=anonymous)


def as_json(value: Any, depth: int = 0) -> str:
    """An object or list that holds no object stays on one line, so that each view has one."""
    inner = list(value.values()) if isinstance(value, dict) else value
    if not isinstance(inner, list) or not any(isinstance(item, dict) for item in inner):
        return json.dumps(value)
    keyed, indent = isinstance(value, dict), "  " * depth
    labels = [f"{json.dumps(key)}: " if keyed else "" for key in value]
    lines = (f"{indent}  {k}{as_json(v, depth + 1)}" for k, v in zip(labels, inner, strict=True))
    opening, closing = "{}" if keyed else "[]"
    return f"{opening}\n" + ",\n".join(lines) + f"\n{indent}{closing}"


if __name__ == "__main__":
    main()
