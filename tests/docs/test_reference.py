"""The public names and the docs agree: each is documented, and each that is documented exists."""

import re
import tomllib
from collections import Counter
from pathlib import Path

import pytest

from sirenflow.app.scenario.assembly.policies import POLICY_NAMES
from sirenflow.app.scenario.settings.loading import scenario_of, setting_names
from sirenflow.connectors.messages.topics import Topic
from sirenflow.flows.live.metrics import REGISTRY
from tests.docs.manual import CLI, PAGES, ROOT, flags_of, page_named

KEYS = list(setting_names())
SPANS = [span for page in PAGES for span in page.spans]
COMPATIBILITY = page_named("compatibility.md")


def test_every_key_is_documented():
    """A key's limit is not its meaning."""
    spans = (span for page in PAGES if str(page) != "limits.md" for span in page.spans)
    assert set(KEYS) - {span.partition(" ")[0] for span in spans} == set()


def test_no_key_is_in_two_tables_of_keys():
    names = (row[0] for page in PAGES for row in page.rows(r".*[Kk]ey"))
    counts = Counter(name for cell in names for name in re.findall("`(.*?)`", cell))
    assert [key for key in KEYS if counts[key] > 1] == []


def test_the_scenario_page_has_every_section():
    sections = {key.rpartition(".")[0] for key in KEYS} - {"", "area", "fleet", "replay"}
    listed = {span.strip("[]") for span in page_named("scenario.md").spans if span[0] == "["}
    assert sections - listed == {"travel.road_file"}  # it is documented with `[travel]`


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_the_keys_that_a_page_names_exist(page):
    sections = "|".join({key.partition(".")[0] for key in KEYS if "." in key})
    named = (re.match(rf"(?:{sections})(\.\w+)+(?= ?=|$)", span) for span in page.spans)
    keys = {name[0] for name in named if name and name[1] not in (".checkpoint", ".csv", ".toml")}
    assert [key for key in keys if not any(f"{k}.".startswith(f"{key}.") for k in KEYS)] == []


@pytest.mark.parametrize(
    "text",
    [pytest.param(text, id=str(page)) for page in PAGES for text in page.blocks("toml")],
)
def test_toml_examples_are_valid_in_a_scenario(text):
    tables = tomllib.loads(text)
    tables["area"] = {"timezone": "UTC", "stations": "stations.csv"} | tables.get("area", {})
    assert scenario_of(tables, Path("city.toml")).area.stations.is_absolute()


def test_every_flag_is_documented():
    shown = " ".join([*SPANS, *(line for page in PAGES for line in page.shell_lines)])
    flags = {flag.replace("--no-", "--") for flag in re.findall(r"(?<![\w-])-[\w-]+", shown)}
    assert {flag.replace("--no-", "--") for flag in flags_of(CLI)} - flags == set()


def test_every_command_and_topic_is_said_to_be_public_or_not():
    assert {*CLI.commands, *Topic} - set(COMPATIBILITY.spans) == set()


def test_every_policy_is_documented():
    assert set(POLICY_NAMES) - set(SPANS) == set()


def test_every_metric_is_documented():
    names = {
        metric.name.removeprefix("sirenflow_") + "_total" * (metric.type == "counter")
        for metric in REGISTRY.collect()
    }
    assert names and names - set(page_named("operating.md").spans) == set()


def test_the_table_of_formats_is_the_codes():
    in_code = {
        f"`{path.relative_to(ROOT)}`": number
        for folder in ("app", "connectors", "flows", "models")
        for path in (ROOT / folder).rglob("*.py")
        for number in re.findall(r"(?m)^FORMAT = (\d+)", path.read_text(encoding="utf-8"))
    }
    assert {module: number for _, _, number, module in COMPATIBILITY.rows("What")} == in_code
