"""Dispatch on a line of stations, where a kilometre takes a minute. Times count from `NOW`."""

import copy
import math
from dataclasses import replace
from unittest import mock

import numpy as np

from sirenflow.models.allocation.homes import BestHomes, ReturnHome
from sirenflow.models.allocation.settings import AllocationSettings
from sirenflow.models.core.archive import Shift
from sirenflow.models.core.events import Incident, Status, Tick, UnitStatus
from sirenflow.models.core.records.dispatch import Decision, Notice
from sirenflow.models.dispatch import drawn
from sirenflow.models.dispatch.context import DispatchContext
from sirenflow.models.dispatch.engine import DispatchEngine
from sirenflow.models.dispatch.nearest import NearestUnit
from sirenflow.models.dispatch.settings import DispatchSettings
from sirenflow.models.dispatch.state import DispatchState
from sirenflow.models.dispatch.unit_table import UnitTable
from sirenflow.models.fleet.service_times import ServiceTimes
from sirenflow.models.fleet.settings import FleetRules
from sirenflow.models.fleet.shifts import Roster
from sirenflow.models.policy.protocols import Policy
from sirenflow.models.policy.situation import UNIT_RECORD
from sirenflow.models.replay.simulated_dispatch import EndOfCalls, SimulatedDispatch
from sirenflow.models.simulation.crews.simulator import (
    CrewSimulator,
    ServiceTime,
)
from sirenflow.models.simulation.crews.state import CrewSimulatorState
from sirenflow.models.simulation.settings import ServiceSettings, StressSettings
from sirenflow.models.travel.straight import StraightTravel
from tests.models.situations import NOW, SPEED_KMH, at, make_area, make_forecast

STATIC = Policy("static", BestHomes(), ReturnHome(), NearestUnit(), moves_up=False)
LINE = make_area([0, 10, 20])


def shift(unit, station=None, start=-math.inf, end=math.inf, type=None):
    return Shift(unit, NOW + start, NOW + end, station, type)


def check_records(context):
    """The compiled records and the plain arrays show the same moment."""
    situation = context.situation()[0]
    compiled, plain = (copy.copy(situation.units) for _ in range(2))
    for units in (compiled, plain):
        for name in set(vars(units)) - {"ids", "planned", "moment"}:
            del vars(units)[name]
    with mock.patch.object(drawn, "_is_compiled", return_value=False):
        for name in UNIT_RECORD.names:
            assert np.array_equal(compiled.records[name], getattr(plain, name)), name
    counted = replace(situation, units=plain)
    for name in ("ambulances", "free_ambulances"):
        assert getattr(situation, name) == getattr(counted, name)


class Trial:
    """With `shifts`, crews are simulated as in a replay; without, they report as when live."""

    def __init__(
        self,
        shifts=None,
        area=LINE,
        policy=STATIC,
        turnout_s=0.0,
        live=None,
        outages=(),
        service=None,
        stress=None,
        allocation=None,
        rules=None,
        roster=(),
        shadow=False,
        spread=0.0,
        **dispatch,
    ):
        travel, simulated = StraightTravel(area, SPEED_KMH), shifts is not None
        self.context = DispatchContext(
            area,
            travel,
            policy,
            DispatchState(ServiceTimes.fitted(np.empty(0), 1200)),
            DispatchSettings(**dispatch),
            allocation or AllocationSettings(),
            turnout_s,
            live=not simulated if live is None else live,
            simulated=simulated,
            rules=rules or FleetRules(),
            roster=Roster(shifts or roster),
            shadow=shadow,
        )
        self.machine = DispatchEngine(self.context)
        if simulated:
            settings = service or ServiceSettings(), stress or StressSettings()
            usual = ServiceTimes.fitted(np.empty(0), 1200)
            crews = CrewSimulator(
                area,
                self.context.responding,
                *settings,
                usual,
                0,
                CrewSimulatorState(),
                lambda _: spread,
            )
            self.machine = SimulatedDispatch(self.machine, crews, shifts, outages)
        self.out = []
        self.send(0, make_forecast(area, 1.0))

    def send(self, time, event):
        self.out += self.machine.handle(event, NOW + time)
        self.check_unit_table()

    def check_unit_table(self):
        """Whatever changed a unit must have told the table."""
        context, kept = self.context, self.context.table
        anew = UnitTable(context.area, context.rules, context.mix, context.simulated)
        for table in (kept, anew):
            table.refresh(context.state)
        for name in ("ids", "routes", "ambulances", "sendable"):
            assert getattr(kept, name) == getattr(anew, name)
        for ask in (UnitTable.can_be_sent, UnitTable.count_free):
            assert ask(kept, context.state) == ask(anew, context.state)
        assert np.array_equal(kept.rows, anew.rows)
        if context.state.forecast:
            check_records(context)

    def call(self, time, id, km, priority=None, service_s=None, dated=None, **more):
        if service_s is not None:
            self.send(time, ServiceTime(id, service_s))
        point = (None, None) if km is None else at(*np.atleast_1d(km))
        dated = time if dated is None else dated
        self.send(time, Incident(id, NOW + dated, *point, priority, **more))

    def status(self, time, unit, status, km=None, incident=None, dated=None, **more):
        point = (None, None) if km is None else at(km)
        dated = time if dated is None else dated
        self.send(
            time, UnitStatus(unit, NOW + dated, status and Status(status), *point, incident, **more)
        )

    def tick(self, time):
        self.send(time, Tick())

    def finish(self, time):
        self.send(time, EndOfCalls())

    def of(self, kind):
        return [record for record in self.out if type(record) is kind]

    @property
    def sent(self):
        return [(decision.incident_id, decision.unit_id) for decision in self.of(Decision)]

    @property
    def notices(self):
        return [(notice.kind, notice.incident_id or notice.unit_id) for notice in self.of(Notice)]
