import json
import os

import pytest

from sirenflow.app.demo.city import write_city
from tests.cli import sirenflow


@pytest.fixture
def scenario(tmp_path):
    return write_city(tmp_path, units=5, history_days=14, replay_days=1)


def replay(scenario, expect):
    arguments = scenario, "--out", "run", "--policy", "score-network"
    return sirenflow("replay", *arguments, expect=expect, cwd=scenario.parent)


def test_with_no_model_the_policy_says_how_to_train_one(scenario):
    assert "sirenflow train score-network" in replay(scenario, expect=2).stderr


def test_without_torch_training_names_the_extra(scenario, tmp_path):
    (tmp_path / "torch.py").write_text("raise ImportError")
    hidden = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert "`deep`" in sirenflow("train", scenario, expect=2, cwd=tmp_path, env=hidden).stderr


def test_training_never_writes_over_another_kind_of_file(scenario):
    before = scenario.read_bytes()
    done = sirenflow("train", "score-network", scenario, "--out", scenario, expect=2)
    assert "is not a score network" in done.stderr
    assert scenario.read_bytes() == before


@pytest.mark.deep
def test_a_network_trained_with_no_options_is_found_by_the_policy(scenario, tmp_path):
    pytest.importorskip("torch")
    assert "fixed homes" in sirenflow("train", scenario, "--updates", 3, cwd=tmp_path).stdout
    replay(scenario, expect=0)
    assert json.loads((tmp_path / "run" / "summary.json").read_text())["policy"] == "score-network"
