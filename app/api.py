"""The Python API. The names in `__all__` are public; the rest of the package may change.

    from sirenflow.app import api

    scenario = api.load_scenario("scenario.toml", ["fleet.units=12"])
    responses = api.replay(scenario, "runs/twelve").table("responses")

A mistake in the input raises `InputError`. Doubts about it come as Python warnings.
"""

import json
import re
import warnings
from collections.abc import Callable, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any, Literal

import duckdb
import msgspec
import pyarrow as pa

from ..connectors.history.catalog import connect
from ..connectors.history.folder import check_out
from ..models.core.errors import InputError
from ..models.policy.protocols import (
    Allocator,
    Call,
    Choice,
    Dispatcher,
    Placement,
    Planner,
    Policy,
)
from ..models.policy.situation import Situation
from . import proposing
from .analysis import comparison, validation
from .analysis.live_record import load_live_record
from .analysis.querying.query import interruptibly
from .demo.city import write_city
from .replay import replaying
from .replay.summary import SUMMARY
from .scenario.assembly.inputs import load_inputs
from .scenario.assembly.own_policy import check_role, with_own_roles
from .scenario.assembly.policies import POLICY_NAMES, build_policy, check_policy_name
from .scenario.loaded import LoadedScenario
from .scenario.settings.loading import load_scenario
from .scenario.settings.scenario import Scenario

__all__ = [
    "Call",
    "Choice",
    "InputError",
    "Placement",
    "Run",
    "Situation",
    "compare",
    "load_scenario",
    "policy",
    "propose",
    "replay",
    "validate",
    "write_city",
]

OwnPolicy = Callable[[LoadedScenario], Policy]


class Run:
    """A run folder, from a replay or a live service. It holds no file open between calls."""

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder).absolute()
        connect(self.folder).close()

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        try:
            return json.loads((self.folder / SUMMARY).read_bytes())
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {self.folder / SUMMARY} ({error}).") from None

    def table(self, view: str) -> pa.Table:
        """A whole view, such as `decisions` or `responses`."""
        return self.query('FROM "{}"'.format(view.replace('"', '""')))

    def query(self, sql: str, parameters: Sequence[Any] | dict[str, Any] = ()) -> pa.Table:
        """The answer to a DuckDB query. `parameters` fill its `?` or `$name` marks."""

        def fetch() -> pa.Table:
            answer = db.sql(sql, params=parameters)
            return pa.table({} if answer is None else answer)

        with connect(self.folder) as db:
            try:
                return interruptibly(db, fetch)
            except duckdb.Error as error:
                raise InputError(f"{self.folder}: {error}") from None


def replay(
    scenario: Scenario,
    out: Path | str,
    policy: str | OwnPolicy = "full",
    *,
    overwrite: bool = False,
) -> Run:
    """Replay the scenario's calls into the folder `out`, as `sirenflow replay` does."""
    loaded = _load(scenario, out, overwrite)
    chosen = policy if isinstance(policy, str) else policy(loaded)
    replaying.replay(loaded, chosen, Path(out), overwrite=overwrite)
    return Run(out)


def validate(
    scenario: Scenario,
    out: Path | str,
    policy: str = "current",
    *,
    journal: Path | str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Set a replay beside the agency's own record, as `sirenflow validate` does.

    Returns the content of `validation.json`. `out` becomes a run folder, with `report.html`.
    `journal` is a live service's state folder, whose record stands in for the archive.
    """
    check_policy_name(policy)
    state = Path(journal) if journal else None
    loaded = _load(scenario, out, overwrite, state)
    return validation.validate(loaded, Path(out), policy, journal=state, overwrite=overwrite)


def _load(
    scenario: Scenario, out: Path | str, overwrite: bool, journal: Path | None = None
) -> LoadedScenario:
    check_out(Path(out), overwrite)
    loaded = load_live_record(scenario, journal) if journal else load_inputs(scenario)
    for message in loaded.warnings:
        warnings.warn(message, stacklevel=3)
    return loaded


def compare(
    scenario: Scenario,
    out: Path | str,
    policies: Sequence[str | OwnPolicy] = ("static", "practice", "full"),
    units: Sequence[int] = (),
    *,
    match: bool = False,
    curve: bool = False,
    journal: Path | str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Replay policies on the same calls, as `sirenflow compare` does.

    Returns the content of `comparison.json`, and leaves `report.html` and each run in `out`.
    `match` adds the replays that find how many more units `static` needs, and `curve` those that
    draw gain against driving and moves. `journal` is as for `validate`.
    """
    return comparison.compare(
        scenario,
        Path(out),
        policies,
        units,
        match=match,
        curve=curve,
        journal=Path(journal) if journal else None,
        overwrite=overwrite,
    )


def propose(
    scenario: Scenario,
    out: Path | str,
    *,
    roster: bool = False,
    posts: int = 0,
    fewest: Literal["standards", "today"] | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Propose a roster and posts into the folder `out`, as `sirenflow propose` does.

    Returns the content of `proposal.json`. `progress` is called with the per cent done, and 100.
    """
    question, loaded = proposing.Question(roster, posts, fewest), _load(scenario, out, overwrite)
    result = proposing.propose(loaded, Path(out), question, overwrite=overwrite, progress=progress)
    return msgspec.to_builtins(result)


def policy(
    name: str,
    *,
    base: str = "static",
    dispatcher: Dispatcher | None = None,
    allocator: Allocator | None = None,
    homes: Planner | None = None,
) -> OwnPolicy:
    """The built-in policy `base`, with the roles that you give in place of its own.

    Each replay works on its own copy of your objects.
    """
    check_policy_name(base)
    if name in POLICY_NAMES or not re.fullmatch(r"[A-Za-z0-9][\w-]{0,63}", name):
        raise InputError(
            f"a policy cannot be named {name!r}. Use up to 64 letters, digits, - and _, and not "
            "the name of a built-in policy."
        )
    given = {"dispatcher": dispatcher, "allocator": allocator, "homes": homes}
    roles = {role: player for role, player in given.items() if player is not None}
    for role, player in roles.items():
        check_role(role, player)

    def build(loaded: LoadedScenario) -> Policy:
        ours = build_policy(base, loaded)
        return with_own_roles(ours, name, deepcopy(roles), loaded.scenario.allocation)

    return build
