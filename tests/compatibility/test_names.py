"""A program written against a release keeps working: none of its public names has gone."""

import subprocess
import sys

import pytest

from sirenflow.app import api
from tests.compatibility import names
from tests.compatibility.samples import RELEASES

SECTIONS = sorted({title for release in RELEASES for title in release.names})


@pytest.fixture(scope="module")
def present(tmp_path_factory):
    """The names of this code, on the first release's city."""
    return names.survey(RELEASES[0].unpack(tmp_path_factory.mktemp("survey"), only="city"))[0]


@pytest.mark.parametrize("section", SECTIONS)
def test_no_public_name_has_gone(release, present, section):
    assert sorted(set(release.names.get(section, ())) - set(present[section])) == []


def test_the_examples_of_its_python_api_run(release, tmp_path):
    """Among them is a user's own policy."""
    program = (release.folder / "examples.txt").read_text(encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stderr
    (folder,) = tmp_path.glob("runs/compared/mine-*")
    mine = api.Run(folder)
    assert set(mine.table("decisions")["method"].to_pylist()) == {"spare_first"}
    assert "The busiest empty station." in mine.table("moves")["reason"].to_pylist()
