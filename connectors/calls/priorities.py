"""One reading of priorities, for files and for messages. 1 is the most urgent.

A value is read by itself, never by its rank in the column, so that a shorter file reads alike.

The exact values of `incidents.priorities` come first, and then its patterns in the order written.
The numbers 1 to 9 otherwise stand as they are, and a blank takes `dispatch.default_priority`. An
unknown value is priority 1, with a warning or a notice. With no mapping, these are known too:

- 1: `P1`, `A`, `Code 3`, high, critical, emergency, immediate, red, and MPDS's Echo and Delta
  (`9E1`, `10-D-2`).
- 2: `P2`, `B`, `Code 2`, medium, urgent, serious, amber, yellow, and Charlie (`6C1`).
- 3: `P3`, `C`, `Code 1`, low, routine, non-emergency, green, and Bravo, Alpha and Omega (`26A1`).
"""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from ...models.core.limits import MAX_PRIORITY
from ..tables import name_key
from .patterns import fits, is_pattern, value_key

URGENT = 1
"""The priority of a call whose own is not understood: too fast a response does the least harm."""

_LONGEST_CHARS = 200
_WORDS = (  # in the order in which to try them
    (3, r"no[nt](emerg|urgent|acute)|low|minor|routine|green|alpha|bravo|omega|cold|scheduled"),
    (2, r"no[nt](immediately)?life|medium|moderate|serious|urgent|amber|orange|yellow|charlie"),
    (2, r"normal"),
    (1, r"high|critical|emergen|immediate|lifethreat|severe|red|purple|echo|delta|^hot"),
)
_NUMBER = re.compile(
    r"(?i)(?:p|pr|pri|prio|priority|c|cat|category|level)?[\s.:_-]*(\d{1,4})(?!\d)"
)
_LEVEL = r"(echo|delta|charlie|bravo|alpha|omega|[a-eoω])"
_DETERMINANTS = (
    re.compile(rf"(?i)(?:a?mpds\W*)?\d\d?[-_. ]?{_LEVEL}[-_. ]?\d\d?[-_ ]?[a-z]?(?![a-z\d])"),
    re.compile(rf"(?i)[1-4]\d[-_ ]?{_LEVEL}$"),  # 2A, with one digit, is a priority 2
    re.compile(r"(?i)\d\.\d0(e)\+\d\d$"),  # what a spreadsheet makes of 9E1
)
_NEMSIS = {"2305001": 1, "2305003": 2, "2305005": 3, "2305007": 4}  # eDispatch.05


def read_priority(value: str, mapping: Mapping[str, int]) -> int | None:
    """The priority that a value stands for; None if it is unknown, and is to be taken as `URGENT`.

    `mapping` is `incidents.priorities`. Its exact values come before its patterns, and its patterns
    in the order written. With a mapping, the only other values known are the numbers 1 to 9.

    >>> [read_priority(value, {}) for value in ("2", "9E1", "26-A-1", "Code 3", "odd")]
    [2, 1, 3, 1, None]
    >>> [read_priority(value, {"*E*": 1, "9E2": 2}) for value in ("9e1", "9E2", "4", "High")]
    [1, 2, 4, None]
    """
    return _read(value.strip()[:_LONGEST_CHARS], tuple(mapping.items()))


@lru_cache(maxsize=4_096)
def _read(value: str, mapping: tuple[tuple[str, int], ...]) -> int | None:
    key = value_key(value)
    exact = [p for text, p in mapping if not is_pattern(text) and value_key(text) == key]
    fitting = (p for text, p in mapping if is_pattern(text) and fits(text, value))
    stated = exact[-1] if exact else next(fitting, None)
    return stated or (usual_priority(value) if is_plain(value) or not mapping else None)


def priorities_of(values: Iterable[str], mapping: Mapping[str, int]) -> dict[str, int | None]:
    return {value: read_priority(value, mapping) for value in values}


def is_plain(value: str) -> bool:
    """Whether it is one of our own priorities, and needs no mapping."""
    return bool(re.fullmatch("[1-9]", value_key(value)))


def usual_priority(value: str) -> int | None:
    """
    >>> [usual_priority(value) for value in ("2", "P1 - cardiac", "B", "Non-emergency", "?")]
    [2, 1, 2, 3, None]
    """
    if coded := determinant_priority(value) or _NEMSIS.get(value_key(value)):
        return coded
    if (number := number_in(value)) is not None:
        return min(max(number, 1), MAX_PRIORITY)
    key = name_key(value)
    if re.fullmatch("[a-e]", key):
        return "abcde".index(key) + 1
    if code := re.match(r"code0?([123])(?!\d)", key):  # code 3 is lights and siren
        return 4 - int(code[1])
    return worded_priority(value) or {"h": 1, "m": 2, "l": 3}.get(key)


def determinant_priority(value: str) -> int | None:
    """For a code of the Medical Priority Dispatch System: a protocol, a level and a number.

    >>> [determinant_priority(v) for v in ("09E01", "10-d-2", "6C1A Asthma", "26-Omega-4", "2A")]
    [1, 1, 2, 3, None]
    """
    code = next(filter(None, (pattern.match(value) for pattern in _DETERMINANTS)), None)
    return {"e": 1, "d": 1, "c": 2}.get(code[1][0].lower(), 3) if code else None


def number_in(value: str) -> int | None:
    """The number of `2`, `P2` or `Category 2 - Emergency`."""
    number = _NUMBER.match(value)
    return int(number[1]) if number else None


def worded_priority(value: str, whole_words: bool = False) -> int | None:
    """For words that say how urgent a call is. A column of places or types needs `whole_words`.

    >>> worded_priority("Lower acuity"), worded_priority("Lower Manhattan", whole_words=True)
    (3, None)
    """
    key = name_key(value)
    text = re.sub(r"\b(no[nt]|life)[\s_-]+", r"\1", value.lower())
    words = [name_key(word) for word in re.split(r"[\s/()-]+", text)]
    ending = "(ent|ency|cy|t|ening|threatening|eracuity|acuity)?"
    for priority, pattern in _WORDS:
        start = rf"\d*(very|potentially|immediately)?({pattern})" + f"{ending}$" * whole_words
        whole = f"({pattern})" + ending * whole_words
        if re.match(start, key) or any(re.fullmatch(whole, word) for word in words):
            return priority
    return None
