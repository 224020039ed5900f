"""The words that dispatch systems use for the stages of a call."""

import re

import numpy as np

from ...models.core.types import Bools
from ..tables import Table, name_key
from ..tables.table import distinct
from .headers import coded_role

_STAGE_WORDS = {
    "cancelled": r"(?<!not)(?<!un)cancel|^(can|canc|canx|cnx|cxl|cncl)$|stooddown|standdown|"
    r"disregard|storn|annul",
    "other": r"unavail|notavail|(depart|leav|left)\w*(hosp|dest)|transportcomplet",
    "at_hospital": r"(arriv|^at).*(hosp|dest)|(hosp|dest|transport).*arriv|^(hospital|ah)$",
    "left_scene": r"(?<!no)transport|(to|enroute)(hosp|dest)|(depart|leav|left)\w*scene|^tr$",
    "cleared": r"clear|clos|complet|avail|inservice|finish|^(clr|av|avl|aor|aiq)$",
    "en_route": r"enroute|responding|mobile|^(er|en|enr|enrt)$",
    "on_scene": r"(?<!to)scene|arriv|onsite|^(os|ons|onscn|ar|arr)$",
    "dispatched": r"dispatch|assign|^(dp|dsp|disp)$",
}


def stage_of(status: str) -> str | None:
    """
    >>> stage_of("ON-SCENE"), stage_of("Arrived at hospital"), stage_of("Received")
    ('on_scene', 'at_hospital', None)
    """
    key = name_key(status)
    return next((stage for stage, words in _STAGE_WORDS.items() if re.search(words, key)), None)


def rows_at_stages(table: Table, name: str) -> dict[str, Bools]:
    values, index = distinct(table.text(name))
    stages = np.array([stage_of(value) for value in values], object)
    return {stage: (stages == stage)[index] for stage in _STAGE_WORDS}


def says_cancelled(table: Table, name: str) -> Bools:
    """A word such as "Cancelled"; under a header about cancelling, a yes or a time as well.

    Among NFIRS's incident types, 611 is "dispatched and cancelled en route".
    """
    values, index = distinct(table.text(name))
    flag = "cancel" in name_key(name) or coded_role(name) == "cancelled"
    code = "611" if re.fullmatch("inc(ident)?type(code)?", name_key(name)) else None
    return np.array(
        [
            stage_of(value) == "cancelled"
            or value == code
            or bool(flag and re.fullmatch(r"(?i)y|yes|t|true|x|1(\.0)?|.*\d:\d\d.*", value))
            for value in values
        ]
    )[index]
