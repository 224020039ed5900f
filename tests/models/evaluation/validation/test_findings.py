"""The verdict, on generated records whose true relation to the simulation is known."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from sirenflow.models.evaluation.validation.findings import find, verdict
from sirenflow.models.evaluation.validation.results import FitLimits
from tests.validations import START, replayed, with_arrivals

LIMITS = FitLimits()


def verdict_on(calls, fitted_days=False):
    return verdict(find(calls, LIMITS), LIMITS, fitted_days)


def test_a_true_simulation_fits_and_one_a_seventh_out_never_does():
    assert {verdict_on(replayed(seed=seed)) for seed in range(8)} == {"fits"}
    for days in (1, 3, 5, 14):
        slower = (replayed(days, seed=s, drive=lambda s, *_: 1.15 * s) for s in range(4))
        assert "fits" not in set(map(verdict_on, slower))


@pytest.mark.parametrize(
    "record",
    [
        {"drive": lambda s, *_: s + 300},
        {"handling_s": 200},
        {"spread": 0.75},
        {"drive": lambda s, priority, _: s + 150 * (priority == 2)},
        {"drive": lambda s, _, district: s * (375 - 25 * district) / (200 + 25 * district)},
    ],
    ids=["five minutes", "handling", "the tail alone", "one priority", "districts alone"],
)
def test_each_kind_of_misfit_is_found(record):
    assert verdict_on(replayed(**record)) == "misfit"


def test_a_rare_priority_decides_only_if_it_is_the_most_urgent():
    calls = replayed(drive=lambda s, priority, _: s + 600 * (priority == 3))
    assert verdict_on(calls) == "fits"
    assert verdict_on(replace(calls, priority=calls.priority % 3 + 1)) == "misfit"


@pytest.mark.parametrize(("days", "calls_a_day"), [(2, 2000), (14, 12), (1, 1)])
def test_even_a_perfect_copy_does_not_fit_on_too_little_evidence(days, calls_a_day):
    calls = replayed(days, calls_a_day)
    assert verdict_on(replace(calls, simulated=calls.recorded)) == "too_little_evidence"


def test_fitted_days_missing_arrivals_and_unreached_calls_prevent_a_fit():
    calls = replayed(28)
    most = np.where(np.arange(len(calls.priority)) % 5 < 3, np.nan, 0)
    assert verdict_on(calls, fitted_days=True) == "fitted_days"
    assert verdict_on(with_arrivals(calls, calls.recorded.arrived + most)) == "too_little_evidence"
    assert verdict_on(with_arrivals(calls, calls.recorded.arrived + np.nan)) == "no_record"
    some = calls.simulated.arrived + np.where(np.arange(len(most)) % 20, 0, np.nan)
    assert verdict_on(replace(calls, simulated=replace(calls.simulated, arrived=some))) == "misfit"


def test_bad_times_are_counted_and_do_not_move_the_figures():
    calls = replayed()
    arrived = calls.recorded.arrived.copy()
    arrived[:6] += [np.nan, -86_400, 86_400, 86_400, 86_400, 86_400]
    found = find(with_arrivals(calls, arrived), LIMITS)
    faults, mean = found.faults["from_call"], found.overall["from_call"].mean_s
    assert (faults.usable, faults.missing, faults.absurd) == (len(arrived) - 6, 2, 4)
    assert mean.recorded == approx((arrived - calls.recorded.called)[6:].mean())
    assert mean.simulated == approx(calls.simulated.seconds("from_call")[6:].mean())


def test_the_number_busy_obeys_littles_law_and_free_units_hold_every_call():
    calls = replayed()
    found = find(calls, LIMITS)
    work_s = (calls.recorded.cleared - calls.recorded.dispatched).sum()
    assert found.busy.overall.recorded == approx(work_s / (calls.end - START), rel=0.01)
    assert sum(band.recorded.calls for band in found.by_free_units) == (calls.priority == 1).sum()


def test_a_record_to_the_minute_has_the_same_curve():
    calls = replayed(28)
    stamps = {name: getattr(calls.recorded, name) // 60 * 60 for name in ("called", "arrived")}
    found = find(replace(calls, recorded=replace(calls.recorded, **stamps)), LIMITS)
    assert found.to_the_minute and found.curves["1"]["from_call"].widest_gap < 0.03
