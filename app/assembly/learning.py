"""Builds the learner of a scenario, fitted on its history."""

from ...models.forecast.clusters import choose_clusters
from ...models.forecast.covariates import Almanac, WeatherMemory, hour_start
from ...models.forecast.fitting import fit_survival
from ...models.forecast.learner import Learned, Learner
from ...models.forecast.past import past_of
from ...models.forecast.severity import Severity
from ..world import World


def build_learner(world: World) -> Learner:
    area, settings, history = world.area, world.scenario.forecast, world.history
    almanac, memory = Almanac(area.zone), WeatherMemory.blank()
    end = hour_start(history.time[-1] if len(history) else 0.0)
    past = past_of(area, almanac, history, end, [], memory)
    cluster = choose_clusters(past, None, settings.most_clusters)
    prior_per_h = settings.prior_calls_per_h or 0.25 * len(area.stations)
    forecaster = fit_survival(past, cluster, prior_per_h, settings.half_life_days)
    trust = min(1 + len(history) / 4, 30)
    return Learner(
        area, almanac, Learned(forecaster, Severity.fitted(past, cluster), memory, trust)
    )
