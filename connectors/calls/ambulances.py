"""Tells ambulances from engines, chiefs and other units: by their names, and by what they do.

With no column of types, a unit's type is the letters of its call sign: `M` for `M12`. Unless
`incidents.ambulance_types` is set, the first of these that applies decides:

- How often its arrivals end at a hospital, beside the type that transports most. A type named like
  an ambulance needs a tenth of that share, one named like an engine or a chief four fifths, and any
  other two fifths.
- Its name, such as `MEDIC`, `ALS` or `ENGINE`.
- Whether its jobs last about as long as those of the types named like ambulances.

If no type is an ambulance, or each call names only one unit, all count as ambulances. Ids whose
jobs overlap, as a station's do, are not taken for vehicles.
"""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...models.core.archive import Texts
from ...models.core.types import Bools
from .patterns import Patterns
from .stage_checks import Stages

_OTHER_WORDS = re.compile(
    r"engine|truck|ladder|tower|quint|pump|tanker|tender|brush|chief|battalion|captain|supervis|"
    r"command|officer|investig|hazmat|boat|support|police|helicop|\bair\b|non.?transport|fly.?car|"
    r"first.?respon|rapid|bike|cycle|\b(car|suv|rrv|qrv|nef|hlf|fire)\b|"
    r"^(e|en|eng|t|tr|trk|tk|l|lad|b|bc|bat|batt|c|ch|q|sq|dc|rc)$"
)
_AMBULANCE_WORDS = re.compile(
    r"ambul|medic(?!al)|transport|\b(als|bls|amb|micu|ems|dca|rtw|ktw)\b|^(m|a|am|med|ra)$"
)
_FEW_ARRIVALS = 20


@dataclass(frozen=True)
class UnitKind:
    """One type of unit in an export, whether it is modelled as an ambulance, and why.

    An `assumed` type is one for want of evidence. A `doubtful` one is not, yet often transports.
    """

    name: str
    rows: int
    ambulance: bool
    why: str
    assumed: bool = False
    doubtful: bool = False


def type_from_id(unit_id: str) -> str:
    """For an export with no column of types: the letters that a call sign begins with.

    >>> type_from_id("Medic 12"), type_from_id("E-4"), type_from_id("74")
    ('Medic', 'E', '')
    """
    return re.split(r"[\W_]*\d", unit_id, maxsplit=1)[0]


def numbered_types(ids: Texts, types: Texts, transported: Bools) -> Texts:
    """A call sign with no letters is `numbered`; `non-transport` if it never transports."""
    bare = (types == "") & (ids != "")
    of_row = np.unique(ids[bare].astype(str), return_inverse=True)[1]
    jobs, transports = np.bincount(of_row), np.bincount(of_row, transported[bare])
    never = (jobs >= _FEW_ARRIVALS) & (transports < 0.03 * jobs) & transported.any()
    types = types.copy()
    types[bare] = np.array(["numbered", "non-transport"], object)[never[of_row].astype(int)]
    return types


def unit_kinds(
    types: Texts, stages: Stages, transported: Bools, stated: tuple[str, ...]
) -> list[UnitKind]:
    """Each type, the commonest first. `stated` is `incidents.ambulance_types`, if any.

    Who takes patients to hospital counts for more than a name. Where nothing shows that any type is
    an ambulance, all are: the export is then of a service that models other units.
    """
    names = sorted(set(listed := types.tolist()))
    number = {name: kind for kind, name in enumerate(names)}
    of_row = np.fromiter(map(number.__getitem__, listed), np.int64, len(listed))
    rows = np.bincount(of_row)
    arrivals = np.bincount(of_row, ~np.isnan(stages["on_scene"]) | transported)
    if np.isnan(stages["on_scene"]).all():
        arrivals = rows
    share = np.bincount(of_row, transported) / np.maximum(arrivals, 1)
    top = share[arrivals >= min(_FEW_ARRIVALS, arrivals.max(initial=0) / 4)].max(initial=0)
    job_s = stages["cleared"] - stages["on_scene"]
    worded = [_by_name(name) for name in names]
    named_s = _median(job_s[np.array([word is True for word in worded], bool)[of_row]])

    def judged(kind: int) -> UnitKind:
        name, word, few = names[kind], worded[kind], arrivals[kind] < _FEW_ARRIVALS
        verdict = partial(UnitKind, name, int(rows[kind]))
        if stated:
            return verdict(Patterns(stated).matches(name), "by incidents.ambulance_types")
        if top >= 0.1 and not (few and word is not None):
            ambulance = bool(share[kind] >= {True: 0.1, None: 0.4, False: 0.8}[word] * top)
            doubtful = not (ambulance or few) and bool(share[kind] >= 0.4 * top)
            why = f"{share[kind]:.0%} of its arrivals transport"
            return verdict(ambulance, why, doubtful=doubtful)
        if word is not None:
            return verdict(word, "by its name")
        if named_s and (own_s := _median(job_s[of_row == kind])):
            return verdict(own_s >= 0.7 * named_s, f"its jobs last {own_s / 60:.0f} minutes")
        return verdict(True, "nothing shows otherwise", assumed=True)

    kinds = sorted(map(judged, range(len(names))), key=lambda kind: -kind.rows)
    if stated or any(kind.ambulance for kind in kinds):
        return kinds
    return all_assumed(kinds, "no type looks like an ambulance")


def all_assumed(kinds: list[UnitKind], why: str) -> list[UnitKind]:
    return [UnitKind(kind.name, kind.rows, True, why, assumed=True) for kind in kinds]


def _by_name(name: str) -> bool | None:
    words = name.lower().replace("_", " ")
    return False if _OTHER_WORDS.search(words) else True if _AMBULANCE_WORDS.search(words) else None


def _median(seconds: np.ndarray) -> float:
    known = seconds[seconds > 0]
    return float(np.median(known)) if len(known) else 0.0
