"""Priorities as numbers, letters or words. 1 is the most urgent.

A value is read by itself, never by its rank in the column, so that a shorter file reads alike.
"""

import re
from collections.abc import Iterable, Mapping

from ...models.core.limits import MAX_PRIORITY
from ..tables import name_key

_WORDS = (  # in the order in which to try them
    (3, r"non(emerg|urgent)|noturgent|low|minor|routine|green|alpha|bravo|omega|cold|scheduled"),
    (2, r"nonlife|notlife|medium|moderate|serious|urgent|amber|orange|yellow|charlie|normal"),
    (1, r"high|critical|emergen|immediate|lifethreat|severe|red|purple|echo|delta|^hot"),
)
_NUMBER = re.compile(
    r"(?i)(?:p|pr|pri|prio|priority|c|cat|category|level)?[\s.:_-]*(\d{1,4})(?!\d)"
)


def value_key(value: str) -> str:
    """What two spellings of one value share.

    >>> value_key("01"), value_key("1.0"), value_key(" High ")
    ('1', '1', 'high')
    """
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", value.strip())
    return number[1] if number else name_key(value)


def is_plain(value: str) -> bool:
    """Whether it is one of our own priorities, and needs no mapping."""
    return bool(re.fullmatch("[1-9]", value_key(value)))


def usual_priority(value: str) -> int | None:
    """
    >>> [usual_priority(value) for value in ("2", "P1 - cardiac", "B", "Non-emergency", "?")]
    [2, 1, 2, 3, None]
    """
    if code := re.fullmatch(r"\d\d?-?([A-EO])-?\d\d?[A-Z]?", value):  # a determinant: 10-D-2
        return {"E": 1, "D": 1, "C": 2}.get(code[1], 3)
    if number := _NUMBER.match(value):
        return min(max(int(number[1]), 1), MAX_PRIORITY)
    key = name_key(value)
    if re.fullmatch("[a-e]", key):
        return "abcde".index(key) + 1
    if key in ("code1", "code2", "code3"):  # code 3 is lights and sirens
        return 4 - int(key[-1])
    words = [name_key(word) for word in re.split(r"[\s/()]+|(?<!non)-", value.lower())]
    for priority, pattern in _WORDS:
        if re.match(f"(very|potentially)?({pattern})", key) or any(
            re.fullmatch(pattern, word) for word in words
        ):
            return priority
    return {"h": 1, "m": 2, "l": 3}.get(key)


def priorities_of(values: Iterable[str], mapping: Mapping[str, int]) -> dict[str, int | None]:
    """With a mapping, only its values and plain numbers are known."""
    stated = {value_key(value): priority for value, priority in mapping.items()}
    return {
        value: stated.get(
            value_key(value), usual_priority(value) if is_plain(value) or not stated else None
        )
        for value in values
    }


def proposed_mapping(values: Iterable[str]) -> dict[str, int]:
    """For a new scenario, where the whole column may be used: the guess is then written down."""
    usual = {value: priority for value in values if (priority := usual_priority(value))}
    keys = {value: value_key(value) for value in usual}
    numbers = {value: int(key) for value, key in keys.items() if key.isdecimal() and len(key) < 5}
    if not all(1 <= number <= MAX_PRIORITY for number in numbers.values()):
        ranks = sorted(set(numbers.values()))
        usual |= {value: min(ranks.index(n) + 1, MAX_PRIORITY) for value, n in numbers.items()}
    elif all(map(is_plain, usual)):
        return {}
    elif set(keys.values()) == set("abcde"):  # the determinants Alpha to Echo
        usual = {value: 6 - priority for value, priority in usual.items()}
    return dict(sorted(usual.items(), key=lambda item: (item[1], item[0])))
