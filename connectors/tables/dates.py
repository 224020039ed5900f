"""One written date at a time. A column has few distinct ones, so this need not be fast."""

import math
import re
from datetime import date
from functools import lru_cache
from typing import Literal

from .table import name_key

DateOrder = Literal["mdy", "dmy", "ymd"]
ORDERS: tuple[DateOrder, ...] = ("mdy", "dmy", "ymd")
FIRST_YEAR, LAST_YEAR = 1971, 2199
"""Outside these lie the dates that systems write for "none": 1899, 1900, 1970 and 9999."""

_EPOCH = date(1970, 1, 1).toordinal()
_MONTH_NAMES = (  # English, German, French, Spanish, Italian, Portuguese, Dutch
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|t|at|of|de|um|a|[年月日]")
_REWRITES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"""^(?:="(.*)"|'(.*))$""", r"\1\2"),
        (r"\s+", " "),
        (r"^((?:19|20)\d{6})[T _-]?(\d\d)(\d\d)(\d\d)?(?=$|[.Z+ -])", r"\1 \2:\3:\4"),
        (r"^(\d\d?[a-z]{3}\d{2,4}|\d\d?/[a-z]{3}/\d{4}):", r"\1 "),
        (r"^([^:]+[ T-])(\d\d?)[.h](\d\d)(?:\.(\d\d))?(?=$|\.\d| ?[a-z+])", r"\1\2:\3:\4"),
        (r"^(\S+\D\d+\D\d+) (\d\d)(\d\d)(\d\d)?$", r"\1 \2:\3:\4"),
        (r"^([^:]+ \d\d?) ?([ap]\.?m\.?)$", r"\1:00 \2"),
        (r"(:\d\d):(?!\d)", r"\1"),
        (r"^(.*[a-z]{3} \d\d?) (\d\d?:\d\d.*) (\d{4})$", r"\1 \3 \2"),
        (r"^(\d\d?:[\d:]+(?: ?[ap]m)?),? (.*\d.*\d\d)$", r"\2 \1"),
        (r" ?(\[[\w/+-]+\]|\([a-z ]+\)|uhr|hrs?)$", ""),
    )
]


@lru_cache(4_096)  # each stage of a call has the same dates
def days_by_order(text: str) -> tuple[float, ...]:
    """Days since 1970 under each of `ORDERS`; NaN where the text is no date in that order.

    >>> days_by_order("13/01/1971"), days_by_order("Jan 13th, 1971")
    ((nan, 377.0, nan), (377.0, 377.0, 377.0))
    """
    nothing = (math.nan,) * 3
    if len(text) > 60 or re.search(r"[^\w\s,./@-]", text):
        return nothing
    words = [name_key(word) for word in re.findall(r"[^\W\d_]+", text)]
    words = [word for word in words if word in _MONTHS or not _FILLER.fullmatch(word)]
    match re.findall(r"[0-9]+", text), words:
        case [digits], [] if len(digits) == 8:
            return (_days(digits[:4], digits[4:6], digits[6:]),) * 3
        case [year, month, day], [] if len(year) == 4:
            return (_days(year, month, day),) * 3
        case [a, b, c], []:
            return _days(c, a, b), _days(c, b, a), _days(a, b, c) if len(c) == 2 else math.nan
        case [a, b], [word] if word in _MONTHS:
            year, day = (a, b) if len(a) == 4 else (b, a)
            return (_days(year, str(_MONTHS[word]), day),) * 3
    return nothing


def in_usual_form(text: str) -> str:
    """Rewrite a rarer form as a date and then a clock time with colons.

    >>> in_usual_form("20170102T013300Z"), in_usual_form("Mon Jan  2 01:33:00 2017")
    ('20170102 01:33:00Z', 'Mon Jan 2 2017 01:33:00')
    """
    if len(text) <= 80:
        for pattern, replacement in _REWRITES:
            text = pattern.sub(replacement, text)
    return text


def _days(year: str, month: str, day: str) -> float:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return math.nan
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
    try:
        days = date(number, int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return math.nan
    return float(days) if FIRST_YEAR <= number <= LAST_YEAR else math.nan
