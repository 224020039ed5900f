"""The commands that the docs show: all are parsed, and those that need nothing outside are run.

They run as written, on a small generated city, but for their addresses and their speed.
"""

import re
import shutil
from pathlib import Path

import httpx
import pytest

from sirenflow.app import api
from sirenflow.app.cli.commands.train import DEFAULT_MODEL
from sirenflow.app.scenario.assembly.policies import check_policy_name
from sirenflow.app.scenario.settings.loading import apply_overrides, scenario_of
from sirenflow.connectors.kafka.cluster import builtin_cluster
from tests.app.board.pages import serving
from tests.cli import sirenflow
from tests.docs.manual import CLI, PAGES, ROOT, flags_of, run
from tests.kafka.service import eventually

SCENARIO = "scenario.toml"
BATCH = ("init", "check", "replay", "validate", "compare", "sql", "convert")
"""The tutorial runs `propose`. `feed` would reach a vendor, and `train` needs torch."""
NEEDS_MORE = r"score-network|speed_model|--journal|--kafka|--address|\$"
TESTED_APART = ("tutorial.md", "sql.md", "python-api.md")


def values_of(flag, words):
    return [words[at + 1] for at, word in enumerate(words) if word == flag]


def replaced(words, values):
    """`values` has the new value for each flag."""
    return [values.get(flag, word) for flag, word in zip(["", *words], words, strict=False)]


def is_on_the_city(words):
    return all(word == SCENARIO for word in words if word.endswith(".toml"))


def batch_commands(page):
    return [
        words
        for words in page.commands
        if words[0] in BATCH and is_on_the_city(words) and not re.search(NEEDS_MORE, str(words))
    ]


def shown(name):
    """The different uses of one command, over all the pages."""
    found = (words for page in PAGES for words in page.commands if words[0] == name)
    return [list(words) for words in dict.fromkeys(map(tuple, found)) if is_on_the_city(words)]


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    sizes = {"units": 4, "size_km": 5, "history_days": 7, "replay_days": 1}
    return api.write_city(tmp_path_factory.mktemp("city"), roads=True, weather=True, **sizes)


@pytest.fixture(scope="module")
def finished_run(city, tmp_path_factory):
    return api.replay(api.load_scenario(city), tmp_path_factory.mktemp("run"))


@pytest.fixture
def provide(city, finished_run, tmp_path, monkeypatch):
    """Works in a folder with the city's files, and adds what else a command reads."""
    shutil.copytree(city.parent, tmp_path, ignore=lambda *_: [city.name], dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def inputs_of(words):
        for word in set(words) - set(values_of("--out", words)):
            if word == SCENARIO and not Path(word).exists():
                shutil.copy(city, word)
            elif re.fullmatch(r"runs/[\w-]+", word) and not Path(word, "history").exists():
                shutil.copytree(finished_run.folder, word, dirs_exist_ok=True)
        return words

    return inputs_of


@pytest.mark.parametrize(
    "words",
    [pytest.param(words, id=f"{page}: {words[0]}") for page in PAGES for words in page.commands],
)
def test_a_command_parses_with_its_settings_and_policies(words):
    name, *arguments = words
    if "--help" in words:
        run(words)
        return
    command = CLI.commands[name]
    if name == "train":
        model = arguments.pop(0) if arguments[0] in command.commands else DEFAULT_MODEL
        command = command.commands[model]
    command.make_context(name, arguments)
    tables = {"area": {"timezone": "UTC", "stations": "stations.csv"}}
    apply_overrides(tables, [text for text in values_of("--set", words) if "$" not in text])
    scenario_of(tables, Path("city.toml"))
    for policy in values_of("--policy", words):
        if policy != "NAME" and "$" not in policy:
            check_policy_name(policy)


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_commands_and_flags_that_are_only_mentioned_exist(page):
    for text in (*page.spans, *page.shell_lines):
        for name, rest in re.findall(r"(?:^|[ /])sirenflow ([a-z]+)([^|#]*)", text):
            assert set(re.findall(r"(?<![\w-])--[\w-]+", rest)) <= {
                "--help", *flags_of(CLI.commands[name])
            }, text  # fmt: skip
    flags = {found[0] for span in page.spans if (found := re.match(r"--[\w-]+", span))}
    assert flags - flags_of(CLI) - {"--help"} == set()


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_make_targets_and_benchmarks_exist(page):
    targets = re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text())
    shell = "\n".join([*page.spans, *page.shell_lines])
    assert set(re.findall(r"(?m)^make ([a-z-]+)", shell)) <= set(targets)
    for name in re.findall(r"(?:-m benchmarks |ONLY=)([a-z_]+)", shell):
        assert list(ROOT.glob(f"benchmarks/bench_*{name}*.py")), name


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if batch_commands(page) and str(page) not in TESTED_APART],
    ids=str,
)
def test_a_pages_commands_run_in_order(page, provide, capsys):
    for words in batch_commands(page):
        run(provide(words))
        assert capsys.readouterr().out, words
        assert all(Path(out).exists() for out in values_of("--out", words))


@pytest.mark.parametrize("words", shown("board"), ids=" ".join)
def test_the_board_serves_a_run(words, provide):
    with serving(*provide(words), "--board", "127.0.0.1:0") as board:
        assert len(httpx.get(board.url + "data/frame").json()["units"]) == 4


def test_the_service_takes_what_is_published_and_its_journal_replays(provide):
    words, *_ = (words for words in shown("run") if "--address" not in words)
    (state,) = values_of("--state", words)
    calls = sirenflow("convert", "calls.csv", "--timezone", "America/New_York").stdout
    with builtin_cluster() as address:
        ours = {"--kafka": address}
        ports = ("--board", "127.0.0.1:0", "--monitor", "off")
        with serving(*replaced(provide(words), ours), *ports):
            for words in shown("publish"):
                done = sirenflow(*replaced(provide(words), ours), "--speed", "inf", input=calls)
                assert "to sirenflow.incidents" in done.stderr
            eventually(lambda: len(api.Run(state).table("decisions")) >= 4, 400)
    replays = [words for words in shown("replay") if "--journal" in words]
    assert replays
    for words in replays:
        run(replaced(provide(words), {"--journal": state}))
        assert len(api.Run(*values_of("--out", words)).table("decisions")) >= 4


def examples_in(language):
    pages = (page for page in PAGES if str(page) not in TESTED_APART)
    return [pytest.param(code, id=str(page)) for page in pages for code in page.blocks(language)]


@pytest.mark.parametrize("query", examples_in("sql"))
def test_a_query_gives_rows(query, finished_run):
    assert len(finished_run.query(query))
