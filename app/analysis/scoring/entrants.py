"""The models and baselines that are scored, each as a change to the scenario's `[forecast]`."""

from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple, get_args

from msgspec import structs

from ....models.forecast.risk_settings import Method, Resampling
from ....models.forecast.settings import ForecastSettings
from ...scenario.loaded import LoadedScenario


class ScoredModel(NamedTuple):
    """A forecasting model to score, as a name and its settings."""

    name: str
    settings: ForecastSettings

    def in_(self, loaded: LoadedScenario) -> LoadedScenario:
        return replace(loaded, scenario=structs.replace(loaded.scenario, forecast=self.settings))


def of_cells(given: ForecastSettings) -> list[ScoredModel]:
    """The first is the baseline that gains are measured from."""
    return [
        ScoredModel(
            name, _changed(given, {"model": "off"}, model=model, online=online, demand="cells")
        )
        for name, model, online in (
            ("cell mean", "mean", False),
            ("mean x profile", "profile", False),
            ("mean x profile, online", "profile", True),
            ("survival, frozen", "survival", False),
            ("survival, online", "survival", True),
        )
    ]


def of_segments(given: ForecastSettings, grid: bool) -> list[ScoredModel]:
    """History, then the scenario's model; with `grid`, every model of the paper as well."""

    def entrant(name: str, online: bool = True, **risk: Any) -> ScoredModel:
        return ScoredModel(name, _changed(given, risk, online=online, demand="segments"))

    entrants, own = [entrant("history", model="history")], given.risk.model
    if own != "history":
        entrants += [entrant(f"{own}, frozen", False), entrant(f"{own}, online")]
    for model, clusters, how in product(get_args(Method), (1, 2), get_args(Resampling)):
        name = f"{model}, {'no resampling' if how == 'none' else how + '-sampled'}, k={clusters}"
        entrants += [entrant(name, model=model, resampling=how, clusters=clusters)] * grid
    return entrants


def _changed(given: ForecastSettings, risk: dict[str, Any], **changes: Any) -> ForecastSettings:
    changed_risk = structs.replace(given.risk, **risk)
    return structs.replace(given, risk=changed_risk, store_features="none", **changes)
