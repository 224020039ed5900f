"""How a value in a scenario matches a value in an export or a message."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase

from ..tables import name_key


def value_key(value: str) -> str:
    """What two spellings of one value share.

    >>> value_key("01"), value_key("1.0"), value_key(" High ")
    ('1', '1', 'high')
    """
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", value.strip())
    return number[1] if number else name_key(value)


def is_pattern(text: str) -> bool:
    """A question mark by itself is a value that exports hold, and no pattern."""
    return "*" in text or ("?" in text and bool(text.strip("? ")))


def fits(pattern: str, value: str) -> bool:
    """`*` stands for any text and `?` for one character. Case does not matter.

    >>> fits("ems*", "EMS: FALL"), fits("?E*", "9E1"), fits("[1]*", "1")
    (True, True, False)
    """
    return fnmatchcase(value.strip().casefold(), pattern.strip().casefold().replace("[", "[[]"))


class Patterns:
    """A list of values and patterns to keep. One that begins with `!` is left out instead.

    >>> [Patterns(["EMS*", "!*test*"]).matches(v) for v in ("EMS: Fall", "EMS TEST", "Fire")]
    [True, False, False]
    >>> Patterns(["!Fire"]).matches("Stroke")
    True
    """

    def __init__(self, values: Iterable[object]) -> None:
        texts = [str(value) for value in values]
        unwanted = [text for text in texts if text.startswith("!") and text.strip("!")]
        wanted = [text for text in texts if text not in unwanted]
        self._wanted = _AnyOf(wanted if wanted or not unwanted else ["*"])
        self._unwanted = _AnyOf([text[1:] for text in unwanted])

    def matches(self, value: str) -> bool:
        return value in self._wanted and value not in self._unwanted


class _AnyOf:
    def __init__(self, texts: list[str]) -> None:
        self._keys = {value_key(text) for text in texts if not is_pattern(text)}
        self._patterns = [text for text in texts if is_pattern(text)]

    def __contains__(self, value: str) -> bool:
        return value_key(value) in self._keys or any(fits(p, value) for p in self._patterns)
