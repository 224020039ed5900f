"""A damaged file gives messages that the topics accept, or an `InputError`: nothing else."""

import copy
import json
from contextlib import suppress
from datetime import UTC

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sirenflow.connectors.feeds.recognition import kind_of
from sirenflow.connectors.messages.topics import Topic, decode, encode
from sirenflow.models.core.errors import InputError
from tests.connectors.feeds import payloads as p
from tests.connectors.feeds.reading import saved, traffic, weather

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DOCUMENTS = {
    "here v7": p.here_v7(p.here_result(), p.here_result()),
    "here v6": p.here_v6(),
    "inrix": p.inrix(unit="MPH"),
    "open-meteo": p.open_meteo(),
    "weatherbit": p.weatherbit(),
    "nws": p.nws(),
    "dark sky": p.dark_sky(hourly={"data": [{"time": p.NOON_S, "precipIntensity": 1}]}),
}
TEXTS = {
    "here xml": p.HERE_V6_XML,
    "inrix xml": p.INRIX_XML,
    "ritis": p.READINGS,
    "identification": p.IDENTIFICATION,
    "iem": p.IEM,
    "lcd": "STATION,DATE,REPORT_TYPE,HourlyPrecipitation,REM\n9,2024-06-03T07:00,FM-15,T,031200Z\n",
    "open-meteo": "latitude,longitude,utc_offset_seconds\n40,-75,0\n\n"
    "time,temperature_2m (°C)\n2024-06-03T07:00,5\n2024-06-03T08:00,6\n",
    "messages": '{"segment_id":"a","time":"2024-06-03T12:00Z","closed":1,"lat":[1,2],"lon":[3,4]}',
}
ODD = [None, True, -1, 0, 1e308, 10**400, float("nan"), "", "nan", "-inf", "x" * 300, "\ud800"]
ODD += [[], {}, [[]], [None], {"a": {}}, "0001-01-01T00:00+23:00", "9999-12-31T23:59"]
SCRAPS = [b"", b",", b"\n", b'"', b"\xff", b"\0", b"9" * 30, b"-", b"e999", b"<", b"]", b" ", b"T"]


def check(path):
    readings, observations = [], []
    with suppress(InputError):
        kind_of(path)
    with suppress(InputError):
        readings = traffic(path, area_zone=UTC)[0]
    with suppress(InputError):
        observations = weather(path, forecasts=True, area_zone=UTC)[0]
    for reading in readings:
        assert decode(Topic.TRAFFIC, json.dumps(reading).encode()).segment_id
    for observation in observations:
        assert decode(Topic.WEATHER, encode(observation)).time == pytest.approx(observation.time)


def slots(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


@pytest.mark.parametrize("name", DOCUMENTS)
@given(data=st.data())
def test_any_value_anywhere_in_a_response(tmp_path_factory, name, data):
    document = copy.deepcopy(DOCUMENTS[name])
    parent, key = data.draw(st.sampled_from(list(slots(document))))
    if data.draw(st.integers(0, 5)):
        parent[key] = data.draw(st.sampled_from(ODD))
    else:
        del parent[key]
    check(saved(tmp_path_factory.mktemp("fuzz"), document))


@pytest.mark.parametrize("name", TEXTS)
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 9999), st.integers(0, 12), st.sampled_from(SCRAPS)),
        min_size=1,
        max_size=3,
    )
)
def test_any_damage_to_a_text(tmp_path_factory, name, edits):
    text = TEXTS[name].encode()
    for at, length, scrap in edits:
        at %= len(text)
        text = text[:at] + scrap + text[at + length :]
    check(saved(tmp_path_factory.mktemp("fuzz"), text))
