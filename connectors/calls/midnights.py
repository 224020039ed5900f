"""Midnight, where an export writes it for a time that it does not have."""

import numpy as np

from ...models.core.errors import InputError
from ...models.core.types import DAY_S, HOUR_S, Bools, Floats
from ..tables import Table, Times
from ..tables.numbers import matches
from ..tables.table import shown

_CHANCE = 1e-3
_LONGEST_STAGE_S = 3 * HOUR_S


def too_often_midnight(clock_s: Floats) -> bool:
    """Whether more times are midnight than chance allows, given how finely they are written.

    >>> too_often_midnight(np.array([0.0, 0, 6_001, 7_000]))
    True
    >>> too_often_midnight(np.arange(24) * 3600.0)
    False
    """
    known = clock_s[clock_s >= 0].astype(np.int64)
    if not (count := int((known == 0).sum())):
        return False
    expected = len(known) * np.gcd.reduce(known, initial=int(DAY_S)) / DAY_S
    if count <= 3 * expected:
        return False
    from scipy.special import pdtrc  # slow to import, and seldom needed

    return bool(pdtrc(count - 1, expected) < _CHANCE)


def placeholders(table: Table, name: str, clock_s: Floats, after_previous_s: Floats) -> Bools:
    """The rows of a later stage whose midnight means "none".

    One with no date does if it is hours after the stage before. All do if they are too many for
    chance, and some are not soon after the stage before.
    """
    midnight = (clock_s == 0) & ~np.isnan(after_previous_s)
    unlikely = midnight & ((after_previous_s < 0) | (after_previous_s > _LONGEST_STAGE_S))
    if not unlikely.any():
        return unlikely
    if too_often_midnight(clock_s):
        return midnight
    return unlikely & matches(table.text(name), r"^\d\d?:")


def stop_without_times_of_day(table: Table, name: str, times: Times) -> None:
    """Calls that all came at midnight would ask for a fleet many times too large."""
    read = ~np.isnan(times.instant)
    bare = read & ~times.has_clock
    midnight = read & (times.clock_s == 0)
    if midnight.sum() >= 10 and len(np.unique(times.instant[midnight])) > 1:
        bare |= midnight
    if bare.sum() * 2 <= read.sum():
        return
    row, days = int(bare.argmax()), round(np.ptp(times.instant[read]) / DAY_S) + 1
    raise InputError(
        f"{table.where(row)}: {name} = {shown(table.value(name, row))} has a date but no time of "
        f"day, like {bare.sum():,} of the {read.sum():,} rows ({read.sum() / days / 24:.2f} an "
        f"hour over {days:,} days). A replay needs the time of each call. If that is in another "
        "column, name it in incidents.columns.clock. If not, ask for a fuller export."
    )
