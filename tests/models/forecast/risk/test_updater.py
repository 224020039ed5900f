import numpy as np
import pytest
import shapely

from sirenflow.models.core.events import RoadSpeeds, Weather
from sirenflow.models.core.records.forecast import ModelVersion, SegmentFeatures
from sirenflow.models.forecast.risk import refits
from sirenflow.models.forecast.risk.conditions import WINDOW_S
from sirenflow.models.forecast.risk.features import FEATURES
from sirenflow.models.forecast.risk.model import RiskModel
from sirenflow.models.forecast.risk.segments import UNMATCHED, RiskSegments
from tests.models.forecast.generated import GRID, MONDAY, rows
from tests.models.forecast.risk.highways import Highways


def speeds(time, edges, ratio):
    ratios = np.full(len(edges), ratio)
    return RoadSpeeds(time, 0, np.array(edges), ratios, ratios, np.full(len(edges), time))


def test_incidents_match_the_nearest_segment_and_at_a_junction_the_greatest():
    lines = [[(0, 0), (500, 0)], [(0, 0), (0, 300), (400, 300)], [(-500, 0), (0, 0)]]
    lines = np.array([shapely.linestrings(line) for line in lines])
    segments = RiskSegments(GRID, list("abc"), list("ABC"), lines, *np.ones((4, 3)), 150.0)
    lat, lon = GRID.to_degrees([0, 300, -200, 300], [0, 280, 20, -200])
    assert segments.match(lat, lon).tolist() == [0, 1, 2, UNMATCHED]
    assert segments.curvature == pytest.approx([0, 2 / 7, 0])
    assert segments.junctions.tolist() == [1, 0, 0]


def test_the_stored_table_has_a_column_for_each_feature():
    assert SegmentFeatures.__struct_fields__[2:] == FEATURES


def test_training_and_serving_see_the_same_features_as_known_at_the_time():
    roads, start = Highways(50, 5), MONDAY + 20 * WINDOW_S
    past = roads.past(21)
    before = [
        Weather(start - 90, roads.lat[0], roads.lon[0], 30.0, 0.0),
        Weather(start - 80, roads.lat[49], roads.lon[49], -10.0),
        speeds(start - 60, [3], 0.25),
    ]
    during = [Weather(start + 60, roads.lat[0], roads.lon[0], 0.0), speeds(start + 60, [4], 0.1)]
    trained = roads.updater(past, before + during, model="zero-inflated").state.examples
    trained = trained.take(trained.window_start == start)

    updater = roads.updater(roads.past(0), stored="all")
    items = []
    for window in range(22):
        for report in {20: before, 21: during}.get(window, ()):
            updater.observe(report, report.time)
        items += roads.serve(updater, window, past.call_cell[past.call_hour == 4 * window])
    served, learned = (rows(items, table)[20] for table in ("segment_features", "segment_examples"))
    for name, column in zip(FEATURES, trained.x.T, strict=True):
        assert (served[name] == column).all() and (learned[name] == column).all()
    assert served["congestion"][3:5].tolist() == [0.75, 0] and served["confidence"][3] > 0.9
    assert served["temperature"][[0, 49]].tolist() == [2, -2]
    assert (served["past_window"] > 0).tolist() == np.isin(
        range(50), past.call_cell[past.call_hour == 76]
    ).tolist()


def test_congestion_is_learned_on_the_stream():
    roads = Highways(100, 8)
    updater = roads.updater(roads.past(60))
    for window in range(60, 300):
        jammed = roads.random.random(100) < 0.3
        report = speeds(MONDAY + window * WINDOW_S - 60, np.flatnonzero(jammed), 0.3)
        updater.observe(report, report.time)
        roads.serve(updater, window, roads.draw(roads.rates(window) * np.where(jammed, 3, 1)))
    relative = updater.probability / roads.rates(window)
    assert np.median(relative[jammed]) > 2 * np.median(relative[~jammed])


def test_a_window_in_a_hole_teaches_nothing():
    roads = Highways(50, 5)
    updater = roads.updater(roads.past(60))
    rate = updater.state.windows.history.mean_rate
    for window in range(60, 90):
        items = updater.open_hour(MONDAY + window * WINDOW_S, warming=False)
        assert len(rows(items, "segment_risk")) == 1 and not rows(items, "segment_examples")
    assert updater.state.windows.history.mean_rate == rate


def refits_of(roads, updater, windows):
    items = [i for w in windows for i in roads.serve(updater, w, roads.draw(roads.rates(w)))]
    versions = [item for item in items if isinstance(item, ModelVersion)]
    return [version for version in versions if version.status in ("promoted", "refused")]


def test_a_better_refit_is_promoted():
    roads = Highways(100, 8)
    updater = roads.updater(roads.past(0), model="zero-inflated", refit_days=20.0)
    (refit,) = refits_of(roads, updater, range(121))
    assert refit.status == "promoted" and refit.loss < refit.loss_in_use
    assert str(updater.state.version) == refit.version and updater.state.model.estimators


def test_a_worse_refit_is_not_promoted(monkeypatch):
    class Spoiled:
        @staticmethod
        def fitted(examples, settings, random):
            examples.incidents = random.permutation(examples.incidents)
            return RiskModel.fitted(examples, settings, random)

    roads = Highways(100, 8)
    updater = roads.updater(roads.past(120), model="zero-inflated")
    in_use = updater.state.model
    monkeypatch.setattr(refits, "RiskModel", Spoiled)
    (refit,) = refits_of(roads, updater, range(120, 163))
    assert refit.status == "refused" and refit.loss > refit.loss_in_use
    assert updater.state.model is in_use and updater.state.version.digest not in refit.version
