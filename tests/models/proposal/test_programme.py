from itertools import product

import numpy as np
import pytest

from sirenflow.models.proposal.feasibility import any_roster, refusal
from sirenflow.models.proposal.programme import Programme
from sirenflow.models.proposal.rules import Limit, RosterRules
from sirenflow.models.proposal.week import WEEK_MIN, WeeklyShift, on_duty_by_minute, unit_hours

ALL = (None,)


def rules_of(hours, vehicles=99, least=1, lengths=(8, 12), starts=(7, 15, 19, 23), **more):
    limits = (
        Limit("hours", "hours", ALL, hours),
        Limit("vehicles", "most", ALL, vehicles),
        Limit("least", "least", ALL, least),
    )
    given = {"most_starts": len(starts), "days": "alike", "fixed": (), **more}
    minutes = (tuple(60 * n for n in each) for each in (lengths, starts))
    return RosterRules(ALL, *minutes, limits=limits, **given)


def gains_of(seed):
    by_hour = np.tile(np.random.default_rng(seed).uniform(1, 6, 8).repeat(3), 7)
    return {None: 100 * by_hour[:, None] / np.arange(1, 13) ** 1.5}


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_what_enumeration_finds(seed):
    rules = rules_of(7 * 56, vehicles=3, most_starts=2 + seed % 2)
    programme = Programme(rules, gains_of(seed), {None: 2.3})
    counts = np.array(list(product(range(4), repeat=len(rules.lines))))
    allowed = [
        count for count in counts[counts @ rules.line_hours <= 7 * 56] if rules.allows(count)
    ]
    assert len(allowed) > 5
    assert programme.saved(programme.best()) == pytest.approx(max(map(programme.saved, allowed)))


def test_a_roster_keeps_to_every_rule():
    fixed = (WeeklyShift("unit-0700-12h-1", WEEK_MIN - 100, 500),)
    rules = rules_of(700, 6, 2, (8, 10, 12), range(5, 24), most_starts=3, days="each", fixed=fixed)
    shifts = rules.shifts(Programme(rules, gains_of(0), {None: 4.2}).best())
    on_duty, ours = on_duty_by_minute(shifts), shifts[1:]
    assert shifts[0] == fixed[0] and fixed[0].unit_id not in {s.unit_id for s in ours}
    assert 688 < unit_hours(shifts) <= 700
    assert on_duty.min() >= 2 and on_duty.max() <= 6
    assert {s.length_min for s in ours} <= {480, 600, 720}
    assert len({s.start_min % 1440 for s in ours}) <= 3


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        (rules_of(300, least=2), ["raise hours from 300 to 336", "lower least from 2 to 1"]),
        (rules_of(999, 1, 2), ["raise vehicles from 1 to 2", "lower least from 2 to 1"]),
        (rules_of(999, lengths=(8,), most_starts=2), ["propose.most_starts from 2 to 3"]),
        (rules_of(999, starts=(7,)), ["least = 1: no allowed shift covers Mon 00:00"]),
        (
            rules_of(100, 1, 0, fixed=(WeeklyShift("A", 0, WEEK_MIN), WeeklyShift("B", 0, 60))),
            ["Together", "hours from 100 to 169", "vehicles from 1 to 2", "The fixed shifts"],
        ),
    ],
)
def test_rules_that_cannot_be_met_are_refused_with_what_would_have_to_give(rules, said):
    assert any_roster(rules) is None
    assert Programme(rules, gains_of(0), {None: 2}).best() is None
    assert [words for words in said if words not in str(refusal(rules))] == []


def test_whole_days_in_a_row_stay_separate_shifts():
    shifts = rules_of(168, lengths=(24,), starts=(7,)).shifts(np.array([1]))
    assert len({shift.unit_id for shift in shifts}) == 7
