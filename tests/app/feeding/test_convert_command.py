import json

from tests.cli import sirenflow
from tests.connectors.feeds import payloads as p
from tests.connectors.feeds.reading import saved


def test_weather_is_printed_as_topic_messages_that_convert_again_unchanged(tmp_path):
    printed = sirenflow("convert", saved(tmp_path, p.IEM)).stdout
    assert json.loads(printed.splitlines()[1]) == {
        "time": "2024-06-03T10:51:00+00:00",
        "lat": 40,
        "lon": -75,
        "wind_kmh": 18.52,
        "visibility_km": 16.0934,
    }
    assert sirenflow("convert", saved(tmp_path, printed)).stdout == printed


def test_calls_need_their_zone_and_a_refused_row_is_reported(tmp_path):
    rows = ["7,03/06/2024 08:00,40,-75,2", "8,03/06/2024 09:00,40.1,-75,1", "9,soon,40,-75,1"]
    file = saved(tmp_path, "\n".join(["Call No,Received,Lat,Lon,Priority", *rows]))
    assert "--timezone" in sirenflow("convert", file, expect=2).stderr
    assert "--date-order" in sirenflow("convert", file, "--timezone=UTC", expect=2).stderr
    done = sirenflow("convert", file, "--timezone=America/New_York", "--date-order=dmy")
    assert json.loads(done.stdout.splitlines()[0]) == {
        "id": "7",
        "time": "2024-06-03T12:00:00+00:00",
        "lat": 40,
        "lon": -75,
        "priority": 2,
        "status": "open",
    }
    assert "soon" in done.stderr
