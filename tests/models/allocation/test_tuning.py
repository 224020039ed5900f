"""The simulated days that `full` is tuned on, and the script that tunes it."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from sirenflow.app.demo.city import write_city
from sirenflow.models.allocation.full.constants import TUNED, Constants
from sirenflow.models.allocation.full.trial import TuningOutcome, TuningTrial
from sirenflow.models.allocation.settings import AllocationSettings
from sirenflow.models.allocation.training_environment import TrainingEnvironment
from tests.models.situations import make_area, make_situation

SCRIPT = runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "tune_full.py"))


@pytest.mark.slow
def test_fixed_homes_do_as_in_another_simulator_and_full_does_better_within_its_budgets():
    area = make_area([(0, 0), (7, 1), (14, 0), (1, 8), (8, 9), (15, 8)])
    environment = TrainingEnvironment(
        make_situation(area, [0, 1, 1, 2, 3, 4, 4, 5], 3.0), np.ones(24)
    )
    trial = TuningTrial(environment, AllocationSettings())
    days = trial.days(3_000, "test")
    homes = trial.play(days, TUNED)
    assert homes.response_s == pytest.approx(
        environment.episodes(days).play_returning_home(), rel=0.03
    )
    full = trial.play(days, TUNED, homes)
    assert full.response_s < 0.97 * homes.response_s
    assert homes.km < full.km <= 1.41 * homes.km
    assert 0 < full.moves <= 8 / 12 / 3.0 * 1.05


def test_tuning_finds_a_known_optimum_and_leaves_the_rest():
    class Bowl:
        def days(self, calls, key):
            return None

        def play(self, days, tuned, homes=None):
            loss = np.log(tuned.km_price / (2 * TUNED.km_price)) ** 2
            together = np.log(tuned.gap_means / TUNED.gap_means) * np.log(
                tuned.move_price / TUNED.move_price
            )
            return TuningOutcome(100 + 0.3 * (loss + together) * bool(homes), 1.0, 0.0)

    *_, (found, _, _) = SCRIPT["tune"]([Bowl()], TUNED, 12, 0, 0)
    assert found == pytest.approx(TUNED._replace(km_price=2 * TUNED.km_price), rel=0.02)


@pytest.mark.slow
def test_the_script_prints_every_constant(tmp_path, capsys):
    scenario = write_city(tmp_path, units=4, history_days=7, replay_days=1)
    SCRIPT["main"]([str(scenario), "--rounds", "1", "--calls", "100"])
    heading, *lines = capsys.readouterr().out.splitlines()
    assert heading.endswith("against fixed homes")
    assert tuple(line.split(":")[0].strip() for line in lines) == Constants._fields
