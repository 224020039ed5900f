import numpy as np
import pytest

from sirenflow.app.demo.city import write_city
from sirenflow.app.scenario.assembly.feeds import read_traffic, read_weather
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.models.core.errors import InputError

SMALL = {"units": 6, "history_days": 7, "replay_days": 2}


def contents(scenario):
    return {path.name: path.read_bytes() for path in scenario.parent.iterdir()}


def test_a_seed_gives_the_same_files_and_more_days_only_add_calls(tmp_path):
    first, again = (write_city(tmp_path / n, **SMALL, roads=True, weather=True) for n in "ab")
    longer = write_city(tmp_path / "c", **SMALL | {"replay_days": 3})
    assert contents(first) == contents(again)
    assert contents(longer)["calls.csv"].startswith(contents(first)["calls.csv"])


def test_the_default_fleet_is_busy_enough_and_nothing_is_refused(tmp_path):
    loaded = load_inputs(load_scenario(write_city(tmp_path)))
    assert loaded.scenario.area.generated
    assert (loaded.rejects, loaded.warnings) == ((), ())
    job_s = loaded.calls.service_s + 300
    assert 0.35 < job_s.sum() / (16 * (loaded.end - loaded.start)) < 0.45


def test_the_feeds_read_back_with_the_closure_and_the_rain(tmp_path):
    scenario = load_scenario(write_city(tmp_path, **SMALL, roads=True, weather=True, hospitals=2))
    loaded = load_inputs(scenario)
    batches = list(read_traffic(scenario, loaded.start, loaded.end))
    closed_at = np.concatenate([batch.time[batch.closed] for batch in batches])
    assert ((closed_at[[0, -1]] - loaded.start) / 3600).tolist() == [10, 15.75]
    weather, refused = read_weather(scenario)
    assert (len(weather), refused, len(loaded.area.hospitals)) == (9 * 24, [], 2)
    assert max(hour.precipitation_mm for hour in weather) > 1


def test_it_writes_over_nothing_but_a_generated_city(tmp_path):
    write_city(write_city(tmp_path / "city", **SMALL).parent, **SMALL, seed=1)
    (tmp_path / "calls.csv").write_text("real calls")
    with pytest.raises(InputError, match=r"calls\.csv"):
        write_city(tmp_path, **SMALL)
    assert (tmp_path / "calls.csv").read_text() == "real calls"


@pytest.mark.parametrize("knob", [{"units": 0}, {"size_km": -1}, {"replay_days": 0}], ids=str)
def test_a_size_out_of_range_is_named(tmp_path, knob):
    with pytest.raises(InputError, match=next(iter(knob))):
        write_city(tmp_path, **knob)


def test_the_smallest_city_loads(tmp_path):
    path = write_city(tmp_path, units=1, size_km=2, roads=True, history_days=0, area_id='a "b" 🚑')
    assert load_inputs(load_scenario(path)).area.id == 'a "b" 🚑'
