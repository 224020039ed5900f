"""The dispatch flow's source blocks only when no answer is due, so it must know which are."""

from typing import get_args

from sirenflow.app.scenario.assembly.area_runtime import build_area_runtime
from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.connectors.recovery.journal import Entry
from sirenflow.flows.live.dispatch import _Area
from sirenflow.flows.live.recovery import items
from sirenflow.models.core.events import Tick
from tests.kafka.areas import write_area


def test_just_the_answered_orders_get_an_answer(tmp_path):
    loaded = load_inputs(load_scenario(write_area(tmp_path)), live=True)
    runtime = build_area_runtime(loaded, "static", None)._replace(warm_up=lambda _: None)
    area, now = _Area("run", lambda _: runtime), loaded.start

    def obey(order):
        answers, _ = area.on_item(order)
        assert len(answers) == isinstance(order, items.Answered), order
        obeyed.add(type(order))
        return answers

    obeyed = set()
    obey(items.Restore("town", None))
    obey(Entry("run", "town", 1, now, None, Tick(), []))
    obey(items.Compare(obey(items.Save(0))[0].state))
    obey(items.WarmUp(now))
    obey(items.Resume(0, now, []))
    obey(items.Arrival(now, None))
    assert obeyed == set(get_args(items.Order))
