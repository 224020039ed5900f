import pytest

from sirenflow.connectors.calls.priorities import read_priority


@pytest.mark.parametrize(
    ("priority", "values"),
    [
        (1, "9E1|09-E-01|9e1|9.00E+01|10D2|31-Delta-2|6D2A Asthma|Code 3|CODE-3 (lights)|2305001"),
        (2, "10C1|2|2.0|02|P2|Cat 2|2A|Code 2|Urgent|Not life-threatening|Charlie"),
        (3, "26A1|17-B-1|26O4|26-A|Code 1|Non-emergent|Lower Acuity|3 - Routine"),
        (None, "odd|?|Code 7|Z"),
    ],
)
def test_values_with_no_mapping(priority, values):
    read = {value: read_priority(value, {}) for value in values.split("|")}
    assert read == dict.fromkeys(read, priority)


def test_an_exact_value_comes_before_patterns_and_patterns_go_in_order():
    mapping = {"*E*": 1, "*A*": 3, "9E9": 4, "?": 5, "3": 2}
    values = ("9E1A", "26a1", "09E9", "9e9", "?", "3.0", "4", "10C1")
    assert [read_priority(value, mapping) for value in values] == [1, 3, 1, 4, 5, 2, 4, None]
