"""A function that is first compiled for a real call would hold dispatch up for many seconds."""

import subprocess
import sys

from tests.kafka.areas import write_area

DAY = """
import gc, pathlib, sys
from numba.core.dispatcher import Dispatcher
from sirenflow.app.scenario.assembly import area_runtime, inputs, warm_up
from sirenflow.app.scenario.settings.loading import load_scenario

def loaded_code():
    found = (one for one in gc.get_objects() if isinstance(one, Dispatcher))
    return {f"{one.__name__} {types}" for one in found for types in one.overloads}

scenario = load_scenario(pathlib.Path(sys.argv[1]), sys.argv[2:])
loaded = inputs.load_inputs(scenario, live=True)
runtime = area_runtime.build_area_runtime(loaded, "full", None)
runtime.warm_up(forecast := runtime.first_forecast(loaded.start))
before = loaded_code()
warm_up.warm_up(runtime.engine, loaded, forecast, calls=100, seed=1)
print(*(name.split()[0] for name in before), "|", *(loaded_code() - before))
"""


def test_a_busy_day_needs_no_code_that_the_warm_up_did_not(tmp_path):
    settings = ["live.status_feed=true", "dispatch.diversion=true", "dispatch.max_hold_s=[0, 300]"]
    command = [sys.executable, "-c", DAY, write_area(tmp_path), *settings]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    warmed, later = done.stdout.split("|")
    assert {"_play_all", "who_moves_up"} <= set(warmed.split())
    assert later.strip() == "" and "Traceback" not in done.stderr
