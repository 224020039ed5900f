import pytest

from sirenflow.app.scenario.settings.loading import load_scenario, setting_names
from sirenflow.models.core.errors import InputError
from tests.exports import saved, scenario_in


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return scenario_in(tmp_path_factory.mktemp("scenario"))


def test_overrides_are_toml_or_bare_text(path):
    overrides = ["fleet.units=12", "area.id=007x", "incidents.filter.Call.Type=EMS", "area.roads=r"]
    scenario = load_scenario(path, overrides)
    assert (scenario.fleet.units, scenario.area.id) == (12, "007x")
    assert scenario.incidents.filter == {"Call.Type": "EMS"}
    assert scenario.area.roads == path.parent / "r"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_windows_saves_it(path, encoding):
    text = path.read_text().replace("\n", "\r\n").encode(encoding)
    assert load_scenario(saved(path.parent, text, "windows.toml")).fleet.units == 3


@pytest.mark.parametrize(
    ("override", "complaint"),
    [
        ("fleet.unit=3", r"unknown key fleet\.unit\. Did you mean fleet\.units"),
        ("fleet.speed_kmh=3", r"Did you mean travel\.speed_kmh"),
        ("fleet.units=0", r"fleet\.units = 0 cannot be used.*>= 1"),
        ("fleet.units=99999", "<= 2000"),
        ("travel.speed_kmh=nan", r"travel\.speed_kmh = nan"),
        ("incidents.date_order=us", "one of: dmy, mdy, ymd"),
        ("incidents.priorities.A=0", r"incidents\.priorities"),
        ("incidents.timezone=Europe/Pariss", "Did you mean Europe/Paris"),
        ("incidents.encoding=hex", r"incidents\.encoding"),
        ("replay.start=June", r"replay\.start = 'June'"),
        ("fleet", "write it as section.key=value"),
    ],
)
def test_a_mistake_is_explained(path, override, complaint):
    with pytest.raises(InputError, match=complaint):
        load_scenario(path, [override])


VALUES = [
    "",
    "-1",
    "1e999",
    "true",
    "[[1]]",
    "[{a=1}]",
    "{a=[]}",
    "07:00:00",
    "0001-01-01",
    "~zz/x",
]


@pytest.mark.parametrize(
    "value", [*VALUES, "9" * 5000, "/", "\0", "\udc80"], ids=lambda v: ascii(v[:9])
)
def test_any_value_for_any_key_is_taken_or_explained(path, value):
    for name in setting_names():
        try:
            load_scenario(path, [f"{name}={value}"])
        except InputError as error:
            assert name.split(".")[0] in str(error)
