"""The cause named for a misfit is the one that was put into the record."""

import pytest

from sirenflow.app.analysis.validation.causes import likely_causes
from sirenflow.models.evaluation.validation.findings import find
from sirenflow.models.evaluation.validation.results import FitLimits
from tests.validations import replayed

SLOWER = {"drive": lambda s, *_: s + 300}


@pytest.mark.parametrize(
    ("record", "earlier_s", "said"),
    [
        ({"handling_s": 200}, {}, "Call handling is left out or too short"),
        ({"handling_s": 0}, {}, "Simulated calls wait for a unit"),
        (SLOWER, {"1": 700}, "Units drive too fast"),
        (SLOWER, {"1": 400}, "The record itself changed"),
        ({"drive": lambda s, *_: s / 2}, {}, "Units drive too slowly"),
        ({"spread": 0.75}, {}, "fewer long responses"),
        (
            {"drive": lambda s, _, at: s * (375 - 25 * at) / (200 + 25 * at)},
            {},
            "do not wait where",
        ),
    ],
)
def test_the_first_cause_is_the_true_one(record, earlier_s, said):
    assert said in likely_causes(find(replayed(**record), FitLimits()), earlier_s)[0]
