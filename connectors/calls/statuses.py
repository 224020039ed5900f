"""The words that dispatch systems use for the stages of a call."""

import re

import numpy as np

from ...models.core.types import Bools
from ..tables import Table, name_key
from ..tables.table import distinct

_STAGE_WORDS = {
    "cancelled": r"(?<!not)(?<!un)cancel|^(can|canc|cnx|cxl|cncl)$|stooddown|standdown|storn|annul",
    "other": r"hosp|dest|transport|depart|leav|left|unavail|notavail",
    "cleared": r"clear|clos|complet|avail|inservice|finish|^(clr|av|avl|aor|aiq)$",
    "on_scene": r"scene|arriv|onsite|^(os|ons|onscn|ar|arr)$",
    "en_route": r"enroute|responding|mobile|^(er|en|enr|enrt)$",
    "dispatched": r"dispatch|assign|^(dp|dsp|disp)$",
}


def stage_of(status: str) -> str | None:
    """
    >>> stage_of("ON-SCENE"), stage_of("Arrived at hospital"), stage_of("Received")
    ('on_scene', 'other', None)
    """
    key = name_key(status)
    return next((stage for stage, words in _STAGE_WORDS.items() if re.search(words, key)), None)


def rows_at_stages(table: Table, name: str) -> dict[str, Bools]:
    values, index = distinct(table.text(name))
    stages = np.array([stage_of(value) for value in values], object)
    return {stage: (stages == stage)[index] for stage in _STAGE_WORDS}


def says_cancelled(table: Table, name: str) -> Bools:
    """A word such as "Cancelled"; under a header about cancelling, a yes or a time as well."""
    values, index = distinct(table.text(name))
    flag = "cancel" in name_key(name)
    return np.array(
        [
            stage_of(value) == "cancelled"
            or bool(flag and re.fullmatch(r"(?i)y|yes|t|true|x|1(\.0)?|.*\d:\d\d.*", value))
            for value in values
        ]
    )[index]
