"""The tutorial's commands, run as written in an empty folder, give what it says they do."""

import csv
import json
import re
from datetime import datetime
from pathlib import Path

import pytest

from sirenflow.app.demo.city import write_demo_city
from tests.docs.manual import page_named, run

pytestmark = pytest.mark.slow

TUTORIAL = page_named("tutorial.md")
DEMO, *ON_THE_CITY, ON_SAN_FRANCISCO = TUTORIAL.commands
SMALL_SEARCH = "--set", "propose.sample_calls=10000"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def result(path):
    return json.loads(Path(path).read_text())


def test_from_the_demonstrations_export_to_a_proposal(capsys):
    assert DEMO == ["demo"]
    write_demo_city(Path("runs/demo"))  # tests/test_wheel.py runs the rest of `demo`
    for words in ON_THE_CITY:
        run([*words, *SMALL_SEARCH * (words[0] == "propose")])
    printed = "".join(capsys.readouterr())

    quoted = re.findall(r'"([A-Z][^"]+)"', TUTORIAL.prose.replace("\n", " "))
    assert quoted and [text for text in quoted if text not in printed] == []
    named = {span for span in TUTORIAL.spans if span.startswith("runs/")} - {"runs/demo-2"}
    assert named and [name for name in named if not Path(name).exists()] == []
    comparison = result("runs/comparison/comparison.json")
    assert {run["policy"] for run in comparison["runs"]} == {"current", "static", "full"}
    assert comparison["validation"]["fits"] and result("runs/validation/validation.json")["fits"]
    assert len(result("runs/proposal/proposal.json")["posts"]) == 3


def as_the_api_gives_it(row):
    """DataSF's API has field names, ISO times and WKT points, where its saved exports have not."""

    def value(text):
        if re.fullmatch(r"\d\d/\d\d/\d{4} .*M", text):
            return f"{datetime.strptime(text, '%m/%d/%Y %I:%M:%S %p').isoformat()}.000"
        return re.sub(r"^\((\S+), (\S+)\)$", r"POINT (\2 \1)", text)

    fields = {re.sub(r"\W+", "_", name.lower()): value(text) for name, text in row.items()}
    stamps = dict.fromkeys(("data_as_of", "data_loaded_at"), "2024-02-05T03:27:52.000")
    return {"case_location": fields.pop("location")} | fields | stamps


def test_san_francisco_validates_with_no_setting(data_dir):
    saved = data_dir / "san_francisco"
    with (saved / "responses_2020.csv").open(newline="") as file:
        rows = [as_the_api_gives_it(row) for row in csv.DictReader(file)]
    with Path("sf-calls.csv").open("w", newline="") as file:
        csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
    Path("sf-stations.csv").symlink_to(saved / "stations.csv")

    run(ON_SAN_FRANCISCO)
    run(next(words for words in ON_THE_CITY if words[0] == "validate"))
    assert 'ambulance_types = ["MEDIC", "PRIVATE"]' in Path("scenario.toml").read_text()
    assert result("runs/validation/validation.json")["fits"]
