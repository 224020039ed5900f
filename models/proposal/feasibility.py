"""Finds some roster that keeps to the rules, or says which rule would have to give, and how far."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ..core.errors import InputError
from ..core.limits import MAX_UNITS
from ..core.types import Floats, Ints
from .rules import Limit, RosterRules
from .week import moment

_OPTIONS = {"node_limit": 300, "mip_rel_gap": 1e-3}


def any_roster(rules: RosterRules) -> Ints | None:
    found = _solve(rules, [])
    return None if found is None else found[0]


def refusal(rules: RosterRules) -> InputError:
    """Each rule that could give alone, or else what several would have to give together."""
    for limit in (limit for limit in rules.limits if limit.on == "least"):
        a, b = rules.inequality(limit)
        if (bare := ~a.any(1) & (b < 0)).any():
            return InputError(
                f"no roster can keep to {limit.name} = {limit.value:g}: no allowed shift covers "
                f"{moment(int(rules.slots_min[bare.argmax()]))}. Add to propose.starts or "
                "propose.lengths_h."
            )
    ways = [
        _change(limit, found[1][0])
        for limit in rules.limits
        if (found := _solve(rules, [limit])) is not None
    ]
    if _solve(replace(rules, most_starts=len(rules.starts_min)), []) is not None:
        more = range(rules.most_starts + 1, len(rules.starts_min) + 1)
        enough = next(n for n in more if _solve(replace(rules, most_starts=n), []) is not None)
        ways.append(f"raise propose.most_starts from {rules.most_starts} to {enough}")
    lead = "Any one of these would do"
    if not ways:
        lead, (_, slack) = "Together these would do", _solve(rules, rules.limits) or (0, [])
        ways = [_change(x, by) for x, by in zip(rules.limits, slack, strict=False) if by > 1e-6]
    fixed = " The fixed shifts count toward these limits." if rules.fixed else ""
    return InputError(f"no roster can keep to the rules. {lead}: {'; '.join(ways)}.{fixed}")


def _change(limit: Limit, by: float) -> str:
    if limit.on == "least":
        return f"lower {limit.name} from {limit.value:g} to {limit.value - math.ceil(by - 1e-6):g}"
    return f"raise {limit.name} from {limit.value:g} to {math.ceil(limit.value + by - 1e-6)}"


def _solve(rules: RosterRules, giving: Sequence[Limit]) -> tuple[Ints, Floats] | None:
    """A count of each line, and how far each limit in `giving` is passed, which is kept small.

    The unknowns are those two, and whether each start is used.
    """
    lines, starts = np.flatnonzero(rules.finest), np.array(rules.starts_min)
    most = max([1.0, *(limit.value for limit in rules.limits if limit.on == "least")])
    blocks, upper = [], []
    for limit in rules.limits:
        a, b = rules.inequality(limit)
        slack = -np.outer(np.ones(len(b)), [limit is each for each in giving])
        blocks.append(np.hstack([a[:, lines], slack, np.zeros((len(b), len(starts)))]))
        upper.append(b)
    begins = rules.line_start[lines, None] == starts
    blocks.append(
        np.hstack([np.eye(len(lines)), np.zeros((len(lines), len(giving))), -most * begins])
    )
    blocks.append(np.append(np.zeros(len(lines) + len(giving)), np.ones(len(starts)))[None])
    upper += [np.zeros(len(lines)), [rules.most_starts]]
    sizes = [len(lines), len(giving), len(starts)]
    price = [1 / 168 if limit.on == "hours" else 1.0 for limit in giving]
    result = milp(
        np.concatenate([np.zeros(len(lines)), price, np.zeros(len(starts))]),
        constraints=LinearConstraint(sparse.csc_array(np.vstack(blocks)), ub=np.concatenate(upper)),  # pyright: ignore[reportArgumentType]
        bounds=Bounds(0, np.repeat([MAX_UNITS, np.inf, 1], sizes)),  # pyright: ignore[reportArgumentType]
        integrality=np.concatenate(
            [np.ones(len(lines)), [x.on != "hours" for x in giving], np.ones(len(starts))]
        ),
        options=dict(_OPTIONS),
    )
    if result.x is None:
        return None
    count = np.zeros(len(rules.lines), np.int64)
    count[lines] = result.x[: len(lines)].round()
    return count, result.x[len(lines) : len(lines) + len(giving)]
