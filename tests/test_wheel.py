"""The built wheel, installed read-only outside the checkout, with no torch and an empty home.

The new environment borrows this one's dependencies, so nothing is downloaded.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import httpx
import pytest

from tests.app.board.pages import serving
from tests.kafka.service import eventually

pytestmark = pytest.mark.wheel

ROOT = Path(__file__).parents[1]
FOLDERS = ("app", "connectors", "flows", "models", "sql")
BUILD = "from setuptools.build_meta import build_wheel; build_wheel('dist')"


def run(*command, expect=0, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == expect and "Traceback" not in done.stderr, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source")
    for name in (*FOLDERS, "tests", "benchmarks"):
        shutil.copytree(
            ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__", ".*")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source):
    run(sys.executable, "-c", BUILD, cwd=source)
    (built,) = source.glob("dist/*.whl")
    return built


class Installed:
    """Root ignores permissions, so each `__pycache__` is also blocked by a file of that name."""

    def __init__(self, folder, wheel):
        venv.create(folder / "env", symlinks=True)
        self.python = folder / "env/bin/python"
        self.command = [folder / "env/bin/sirenflow"]
        install = ["install", "--no-deps", "--no-index", "--no-compile", wheel]
        run(sys.executable, "-m", "pip", "--python", self.python, *install)
        (packages,) = folder.glob("env/lib/*/site-packages")
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
        (packages / "torch.py").write_text("raise ModuleNotFoundError('no torch', name='torch')")
        self.package = packages / "sirenflow"
        for path in list(self.package.glob("**/")):
            (path / "__pycache__").touch()
        self.work = folder / "work"
        self.work.mkdir()
        self.options = {"cwd": self.work, "env": {"HOME": folder, "PATH": os.environ["PATH"]}}

    def __call__(self, *arguments, expect=0):
        return run(*self.command, *arguments, expect=expect, **self.options)

    def count(self, folder, view):
        answer = self("sql", folder, f"SELECT count(*) AS n FROM {view}", "--format", "json")
        return json.loads(answer)[0]["n"]


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    sirenflow = Installed(tmp_path_factory.mktemp("user"), wheel)
    files = set(sirenflow.package.rglob("*"))
    run("chmod", "-R", "a-w", sirenflow.package)
    yield sirenflow
    run("chmod", "-R", "u+w", sirenflow.package)
    assert set(sirenflow.package.rglob("*")) == files


@pytest.fixture(scope="module")
def demo(installed):
    return installed("demo")


def test_it_holds_every_file_under_one_package(source, wheel):
    names = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    ours = (path for name in FOLDERS for path in (source / name).rglob("*") if path.is_file())
    assert names == {f"sirenflow/{path.relative_to(source)}" for path in ours}


def test_the_api_comes_from_the_install(installed):
    code = "from sirenflow.app import api; print(api.__file__)"
    found = run(installed.python, "-c", code, **installed.options)
    assert Path(found.strip()).is_relative_to(installed.package)


def test_demo_leaves_a_report_in_a_run_folder(installed, demo):
    folder = installed.work / "runs/demo"
    summary = json.loads((folder / "summary.json").read_text())
    assert "generated" in demo and "generated" in (folder / "report.html").read_text()
    assert (summary["policy"], summary["generated"], summary["rejects"]) == ("full", True, 0)
    assert installed.count(folder, "responses") == summary["calls"] > 500
    worked = "(SELECT DISTINCT incident_id FROM unit_responses)"  # with those stood down
    assert installed.count(folder, "decisions") == installed.count(folder, worked)
    runs = json.loads((folder / "comparison.json").read_text())["runs"]
    assert {(run["policy"], run["units"]) for run in runs} == {("static", 16), ("full", 16)}
    validation = json.loads((folder / "static-16/validation.json").read_text())
    assert validation["verdict"] != "misfit"
    assert "validates easily" in (folder / "static-16/report.html").read_text()
    installed("demo", "--out", folder, expect=2)


def test_the_demo_city_replays_and_plays_back(installed, demo):
    one_day = ("--set", "replay.end=2024-06-04")
    installed("replay", "runs/demo/city/scenario.toml", "--out", "day", *one_day)
    assert installed.count("day", "responses") > 50
    arguments = ("board", "runs/demo", "--board", "0")
    with serving(*arguments, command=installed.command, **installed.options) as board:
        assert httpx.get(board.url + "board.js").status_code == 200
        assert len(httpx.get(board.url + "data/chart").json()["chart"]["roads"]) > 100


def test_the_live_demo_decides_calls_and_keeps_them(installed, demo):
    arguments = ("demo", "--live", "--board", "0", "--speed", "300")
    with serving(*arguments, command=installed.command, **installed.options) as live:

        def busy_frame():
            frame = httpx.get(live.url + "data/frame", timeout=60).json()
            heard = {feed["name"] for feed in frame["feeds"] if feed["age_s"] is not None}
            return len(frame["decisions"]) >= 3 and "traffic" in heard and frame

        frame = eventually(busy_frame, 400)
    assert "ready\n" in live.said and '"level": "info"' not in "".join(live.said)
    assert {unit["type"] for unit in frame["units"]} == {"als", "bls", "engine"}
    assert frame["alarm"] is None
    assert installed.count("runs/demo-live", "decisions") >= len(frame["decisions"])


def test_it_compiles_with_no_writable_home(installed):
    (installed.work / "costs.csv").write_text("1,5\n5,1\n5,2\n")
    homeless = installed.options | {"env": {"HOME": os.devnull}}
    answer = run(*installed.command, "site", "--costs", "costs.csv", "-p", "1", **homeless)
    assert json.loads(answer)["sites"] == [1]
