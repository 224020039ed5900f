"""The public names and the docs agree: each is documented, and each that is documented exists."""

import re
import tomllib
from pathlib import Path

import pytest

from scripts import write_reference
from scripts.reference.scenario import keys
from scripts.reference.words import meanings_of
from sirenflow.app.scenario.assembly.policies import POLICY_NAMES
from sirenflow.app.scenario.settings.loading import scenario_of
from sirenflow.connectors.messages.topics import Topic
from tests.docs.manual import CLI, PAGES, ROOT, page_named

KEYS = [key.name for key in keys()]
FILES = (".checkpoint", ".csv", ".py", ".toml")
COMPATIBILITY = page_named("compatibility.md")


@pytest.mark.parametrize("name", write_reference.PAGES)
def test_the_generated_reference_is_current(name):
    is_current = page_named(name).text == write_reference.text_of(name)
    assert is_current, f"docs/reference/{name} is stale. Run: {write_reference.COMMAND}"


def test_a_key_with_no_meaning_is_noticed_and_so_is_one_that_is_gone():
    with pytest.raises(LookupError, match=r"add \['fleet.colour'\]"):
        meanings_of("scenario", [*KEYS, "fleet.colour"])
    with pytest.raises(LookupError, match=r"remove \['seed'\]"):
        meanings_of("scenario", set(KEYS) - {"seed"})


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_the_keys_that_a_page_names_exist(page):
    sections = "|".join({key.partition(".")[0] for key in KEYS if "." in key})
    named = (re.match(rf"(?:{sections})(\.\w+)+(?= ?=|$)", span) for span in page.spans)
    found = {name[0] for name in named if name and name[1] not in FILES}
    assert [key for key in found if not any(f"{k}.".startswith(f"{key}.") for k in KEYS)] == []


@pytest.mark.parametrize(
    "text",
    [pytest.param(text, id=str(page)) for page in PAGES for text in page.blocks("toml")],
)
def test_toml_examples_are_valid_in_a_scenario(text):
    tables = tomllib.loads(text)
    tables["area"] = {"timezone": "UTC", "stations": "stations.csv"} | tables.get("area", {})
    assert scenario_of(tables, Path("city.toml")).area.stations.is_absolute()


def test_every_command_and_topic_is_said_to_be_public_or_not():
    assert {*CLI.commands, *Topic} - set(COMPATIBILITY.spans) == set()


def test_every_policy_is_documented():
    assert set(POLICY_NAMES) - set(page_named("policies.md").spans) == set()


def test_the_table_of_formats_is_the_codes():
    in_code = {
        f"`{path.relative_to(ROOT)}`": number
        for folder in ("app", "connectors", "flows", "models")
        for path in (ROOT / folder).rglob("*.py")
        for number in re.findall(r"(?m)^FORMAT = (\d+)", path.read_text(encoding="utf-8"))
    }
    assert {module: number for _, _, number, module in COMPATIBILITY.rows("What")} == in_code
