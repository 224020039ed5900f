"""Searched dispatch: leave the nearest unit only when sampled futures show a significant gain.

The candidates are the free units within `candidate_factor` of the nearest and within the cap on
extra delay for the call's priority. All are tried on the same futures (see `tree`), so their
paired differences carry little noise. One wins over the nearest when

    mean saving on later calls - the cost of the extra delay  >  significance × standard error

We depart from the paper that `tree` cites by pairing the futures, as the differences are seconds
and unpaired noise is minutes; and by the test and the cap, without which noisy estimates leave the
nearest unit often, for no gain. In a large fleet only the units around the call are simulated.
`full` first asks its look-ahead what each candidate is worth where it stands, samples only if that
does not favour the nearest, and averages the two estimates.

>>> from sirenflow.models.policy.example import two_towns
>>> towns = two_towns(0, 2)
>>> call = Call("c1", towns.area.stations[0].point, cell=0, priority=1)
>>> SearchedDispatch(DispatchSettings()).choose(towns, call, np.array([60.0, 700.0])).unit
0
"""

from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..core.area import Area
from ..core.records.dispatch import Alternative
from ..core.seeds import derive_seed
from ..core.types import Floats, Ints
from ..policy.objective import Objective
from ..policy.protocols import Call, Choice
from ..policy.situation import Situation
from ..policy.triage import WaitingCall
from ..simulation.rollouts.costs import mean_and_error
from ..simulation.rollouts.sample_paths import sample_paths
from ..simulation.rollouts.state import fleet_of, rollout_tables
from ..travel.protocol import TravelTables
from .nearest import ALTERNATIVES_SHOWN, minutes, nearest_choice, runners_up
from .search_rollouts import Opening, QueueRollouts, give_or_take
from .settings import DispatchSettings, for_priority
from .tree import future_costs

NEIGHBOURHOOD_UNITS = 32
"""A larger fleet is cut to this many units around the call, and to the demand nearest to them."""
MOST_FREE_SAMPLED = 6
"""With more ambulances free, rollouts add nothing to `worth_s`."""


class SearchedDispatch:
    """A dispatcher that searches. `discount_per_h` is for when the settings name none.

    `worth_s` gives what the later calls lose if a unit goes, under a policy that refills gaps. If
    it favours another unit than the nearest and few are free, it is averaged with rollouts that
    redeploy too. Settings that name a discount or a deeper tree get the tree in their place.
    """

    def __init__(
        self,
        settings: DispatchSettings,
        discount_per_h: float = 0.5,
        objective: Objective | None = None,
        worth_s: Callable[[Situation, Ints], Floats] | None = None,
    ) -> None:
        self._worth_s = worth_s
        self._settings = settings
        self._discount_per_h = settings.discount_per_h or discount_per_h
        objective = objective or Objective.mean(settings.priority_weights)
        self._rollouts = QueueRollouts(settings, objective, redeploys=True)
        self._objective = self._rollouts.objective
        self._wants_tree = bool(settings.discount_per_h) or settings.stochastic_horizon > 1

    def choose(self, situation: Situation, call: Call, eta_s: Floats) -> Choice:
        ids, candidates = situation.units.ids, self.candidates(call, eta_s)
        if len(candidates) == 1:
            return nearest_choice(ids, eta_s, "nearest", "No other is close enough to weigh.")
        own = self._objective.cost(their_s := eta_s[candidates], call.priority, call.cell)
        delay_s = own - own[0]
        mean_s, error_s = self._savings_s(situation, call, candidates, eta_s, delay_s)
        best, best_s, weighed = 0, 0.0, []
        columns = candidates, their_s, mean_s - delay_s, error_s
        for other, seconds, gain_s, error in zip(*(c.tolist() for c in columns), strict=True):
            if gain_s > max(self._settings.significance * error + 1e-6, best_s):
                best, best_s = len(weighed), gain_s
            weighed.append(Alternative(ids[other], seconds, gain_s, error))

        unit, nearest_id = candidates.item(best), weighed[0].unit_id
        del weighed[best]
        alternatives = (*weighed, *runners_up(ids, eta_s, unit)[len(weighed) : ALTERNATIVES_SHOWN])
        if best == 0:
            reason = (
                f"{nearest_id} is the nearest free unit, {minutes(eta_s[unit])} away. "
                "Sending another would not clearly help the next calls."
            )
        else:
            extra_s = their_s[best] - their_s[0]
            reason = (
                f"{ids[unit]} is {minutes(eta_s[unit])} away, {extra_s:.0f} s behind "
                f"{nearest_id}. Keeping {nearest_id} free should save the next calls "
                f"{mean_s[best]:.0f} s{give_or_take(error_s[best])}."
            )
        return Choice(unit, "mcts", reason, alternatives)

    def _savings_s(
        self, situation: Situation, call: Call, candidates: Ints, eta_s: Floats, delay_s: Floats
    ) -> tuple[Floats, Floats]:
        """What each candidate saves the later calls, and its standard error."""
        if self._worth_s is None:
            return self._by_tree(situation, call, candidates, eta_s)
        worth_s = self._worth_s(situation, candidates)
        valued_s, exact = worth_s[0] - worth_s, np.zeros(len(candidates))
        if (valued_s <= delay_s).all():
            return valued_s, exact
        if self._wants_tree:
            mean_s, error_s = self._by_tree(situation, call, candidates, eta_s)
        elif situation.free_ambulances > MOST_FREE_SAMPLED:
            return valued_s, exact
        else:
            openings = [Opening(0, unit, float(eta_s[unit])) for unit in candidates.tolist()]
            waiting = [WaitingCall(call, 0.0, 0.0, eta_s)]
            net_s, error_s = self._rollouts.savings_s(situation, waiting, openings)
            mean_s = net_s + delay_s
        return (mean_s + valued_s) / 2, error_s / 2

    def _by_tree(
        self, situation: Situation, call: Call, candidates: Ints, eta_s: Floats
    ) -> tuple[Floats, Floats]:
        cost = future_costs(*self.problem(situation, call, candidates, eta_s))
        return mean_and_error(cost[0] - cost)

    def candidates(self, call: Call, eta_s: Floats) -> Ints:
        """Nearest first."""
        settings = self._settings
        quickest = eta_s.argsort(kind="stable")[: settings.max_candidates]
        quickest_s = eta_s[quickest].tolist()
        nearest_s = quickest_s[0]
        cap_s = for_priority(settings.max_extra_delay_s, call.priority)
        limit_s = min(nearest_s * settings.candidate_factor, nearest_s + cap_s)
        return quickest[: bisect_right(quickest_s, limit_s)]

    def problem(self, situation: Situation, call: Call, candidates: Ints, eta_s: Floats) -> tuple:
        """The arguments of `future_costs`, with futures seeded by the call's id."""
        settings, fleet, rate_per_h = self._settings, fleet_of(situation), None
        candidate_eta_s = eta_s[candidates]
        if len(situation.units) > NEIGHBOURHOOD_UNITS:
            near, rate_per_h = _neighbourhood(situation, call, candidates, fleet.station)
            fleet = fleet.take(near)
            candidates = np.arange(len(candidates))
        seed = derive_seed(situation.seed, "dispatch", call.id)
        quantiles_s = situation.service_s
        futures = sample_paths(
            situation.demand,
            quantiles_s,
            situation.now,
            settings.horizon_s,
            settings.futures,
            seed,
            rate_per_h,
            mix=situation.mix,
        )
        # The real call's service time runs through its quantiles: stratified, not drawn.
        service_s = quantiles_s[np.arange(settings.futures) * len(quantiles_s) // settings.futures]
        return (
            rollout_tables(situation),
            fleet,
            futures,
            call.cell,
            candidates,
            candidate_eta_s,
            service_s,
            self._objective,
            self._discount_per_h,
            settings.candidate_factor,
            settings.stochastic_horizon,
        )


def _neighbourhood(
    situation: Situation, call: Call, candidates: Ints, station: Ints
) -> tuple[Ints, Floats]:
    """The units based nearest to the call, candidates first, and the demand that is theirs."""
    from_station_s = situation.station_to_cell_s
    away_s = from_station_s[call.cell, station].astype(np.float64)
    away_s[candidates] = np.arange(len(candidates)) - len(candidates)
    near = away_s.argsort(kind="stable")[:NEIGHBOURHOOD_UNITS]
    within = from_station_s[call.cell] <= from_station_s[call.cell, station[near[-1]]]
    theirs = within[_nearest_stations(situation.tables, situation.area)]
    return near, situation.demand.rate_per_h * theirs


@lru_cache(2)
def _nearest_stations(tables: TravelTables, area: Area) -> Ints:
    return tables.from_stations_s.argmin(1)
