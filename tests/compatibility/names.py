"""The public names of the installed Sirenflow, found by using it. Each name is one line of text.

A line says no more than was promised, so that an addition adds lines and changes none.
"""

import ast
import inspect
import json
import re
from functools import reduce
from importlib import import_module
from pathlib import Path

import msgspec
import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from sirenflow.app import api
from tests.cli import sirenflow
from tests.compatibility import readings
from tests.compatibility.readings import COLUMNS, MODEL_INPUTS, SCENARIO
from tests.compatibility.shift import Shift
from tests.compatibility.stage import PREFIX, Stage

SENT_TOPICS = ("decisions", "moves", "notices", "rejects", "forecasts", "plans")
SEEN_BY_A_POLICY = """
    situation.now situation.moves_left situation.station_to_cell_s
    situation.units.ids situation.units.lat situation.units.lon situation.units.free
    situation.units.movable situation.units.station situation.units.home situation.units.free_in_s
    situation.demand.rate_per_h situation.demand.usual_per_h
    station.id station.name station.lat station.lon station.capacity
    call.id call.priority call.cell call.point.lat call.point.lon eta_s room
""".split()  # noqa: SIM905


def survey(folder):
    """The names by section. `folder` holds `city`, and gains a sample of each kind of folder.

    Also returns the messages that the service's topics were left with.
    """
    with Stage(folder) as stage:
        replies = Shift(stage).work()
        found = _of_the_service(stage, replies)
        messages = stage.dump()
    found |= _of_results(folder) | _of_a_mixed_fleet(folder)
    found |= {
        "commands and flags": _commands(),
        "policies": _policies(),
        "scenario keys": _keys(
            msgspec.inspect.type_info(type(api.load_scenario(folder / SCENARIO)))
        ),
        "environment": _variables(),
        "printed JSON": _printed(folder),
        "Python API": _api(api.Run(folder / "run")),
        "what a policy sees": _seen_by_a_policy(folder),
    }
    return {section: sorted(set(found[section])) for section in sorted(found)}, messages


def as_text(names):
    return "\n".join(f"[{title}]\n" + "\n".join(lines) + "\n" for title, lines in names.items())


def from_text(text):
    parts = (part.splitlines() for part in text.split("\n\n"))
    return {title.strip("[]"): lines for title, *lines in parts}


def _commands(*words):
    """From the help, since that is what a user reads."""
    text, name = sirenflow(*words, "--help").stdout, " ".join(("sirenflow", *words))
    sections = dict(re.findall(r"(?m)^(\w+):\n((?:  .*\n)+)", text))
    yield name
    for line in re.findall(r"(?m)^  (\S.*?)(?:  |$)", sections["Options"]):
        flags = re.findall(r"(?:^| )(--?\w[\w-]*)", line)
        yield from (f"{name} {flag}" for flag in flags)
        yield from (f"{name} {flags[0]} {choice}" for choice in _choices(line))
    yield from (f"{name} {choice}" for choice in _choices(sections.get("Arguments", "")))
    for command in re.findall(r"(?m)^  (\S+)", sections.get("Commands", "")):
        yield from _commands(*words, command)


def _choices(text):
    lists = re.findall(r"[<\[{]([a-z-]+(?:\|[a-z-]+)+)[>\]}]", text)
    return [choice for choices in lists for choice in choices.split("|")]


def _policies():
    """A wrong name is answered with the right ones."""
    try:
        api.policy("mine", base="?")
    except api.InputError as error:
        return re.findall(r"[\w-]+", str(error).rpartition(":")[2])
    return []


def _keys(kind, name=""):
    types = msgspec.inspect
    if isinstance(kind, types.StructType):
        for field in kind.fields:
            key = f"{name}.{field.encode_name}".removeprefix(".")
            yield key
            yield from _keys(field.type, key)
    elif isinstance(kind, types.LiteralType):
        yield from (f"{name} = {value}" for value in kind.values)
    elif isinstance(kind, types.EnumType):
        yield from (f"{name} = {member.value}" for member in kind.cls)
    elif isinstance(kind, types.UnionType):
        for option in kind.types:
            yield from _keys(option, name)
    elif isinstance(kind, types.Metadata):
        yield from _keys(kind.type, name)
    elif isinstance(kind, types.CollectionType):
        yield from _keys(kind.item_type, name)


def _variables():
    """Those that the code has as a whole string. Their own tests show that they are read."""
    for package in (api, import_module("sirenflow.connectors")):
        for path in Path(package.__file__).parent.rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                text = node.value if isinstance(node, ast.Constant) else None
                if re.fullmatch(r"SIRENFLOW_[A-Z_]+|[A-Z_]+_(KEY|TOKEN|ID)", str(text)):
                    yield text


def _fields(label, document):
    return (f"{label}: {key}" for key in _keys_in(document))


def _keys_in(value, path=""):
    """A key that is null or an empty list counts, as it will when it holds something."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield (name := f"{path}.{key}".removeprefix("."))
            yield from _keys_in(inner, name)
    elif isinstance(value, list):
        for inner in value:
            yield from _keys_in(inner, f"{path}[]")


def _printed(folder):
    (folder / "costs.csv").write_text("0,5,9\n5,0,4\n9,4,0\n")
    yield from _fields("site", _json(folder, "site", "--costs", "costs.csv", "-p", "1"))
    scores = _json(folder, "score", SCENARIO, "--policy", "static", "--format", "json")
    yield from _fields("score", scores)
    for name in ("calls.csv", "traffic.csv", "weather.json"):
        options = ["--segments", "city/segments.csv"] * (name == "traffic.csv")
        done = sirenflow("convert", f"city/{name}", "--timezone", "UTC", *options, cwd=folder)
        for line in done.stdout.splitlines():
            yield from _fields(f"convert {name}", json.loads(line))
    for message in readings.poll(folder, readings.FEED_ROWS[:3]):
        yield from _fields("feed socrata", message)


def _json(folder, *arguments):
    return json.loads(sirenflow(*arguments, cwd=folder).stdout)


def _of_results(folder):
    sirenflow("replay", SCENARIO, "--out", "run", cwd=folder)
    compare = ["compare", SCENARIO, "--out", "comparison", "--policy", "full", "--processes", "1"]
    sirenflow(*compare, "--no-match", cwd=folder)
    columns = _json(folder, "sql", "run", COLUMNS, "--versus", "state", "--format", "json")
    return {
        "views": [line for column in columns for line in _column(**column)],
        "summary.json": [
            *_fields("replay", api.Run(folder / "run").summary),
            *_fields("service", api.Run(folder / "state").summary),
        ],
        "comparison.json": _of_a_clear_gain(folder),
    }


def _of_a_clear_gain(folder):
    """Only then has a comparison all its keys. Districts and priorities are the city's own."""
    city = api.write_city(folder / "larger", seed=1, units=12, history_days=28)
    sirenflow("compare", city, "--out", folder / "gain", "--policy", "full", "--processes", "1")
    keys = _keys_in(json.loads((folder / "gain/comparison.json").read_bytes()))
    return [re.sub(r"(by_district|by_priority)\.[^.]+", r"\1.*", key) for key in keys]


def _of_a_mixed_fleet(folder):
    """Leaves the city `mixed`, a `validation` and a `proposal`. Inner keys vary with the city."""
    size = {"units": 8, "history_days": 14, "replay_days": 3}
    city = api.write_city(folder / "mixed", seed=1, fleet="mixed", **size).relative_to(folder)
    sirenflow("validate", city, "--out", "validation", cwd=folder)
    small = ["--set", "propose.sample_calls=2000", "--processes", "1"]
    sirenflow("propose", city, "--posts", "2", "--out", "proposal", *small, cwd=folder)
    found = {}
    for name in ("validation", "proposal"):
        found[f"{name}.json"] = list(json.loads((folder / name / f"{name}.json").read_bytes()))
    return found


def _column(view, name, type):
    yield view
    if view not in MODEL_INPUTS:
        outer = re.sub(r"\(.*\)", "", type) if type.startswith("STRUCT") else type
        yield f"{view}.{name} {outer}"
        for field in re.findall(r'[(,] ?"?(\w+)"? (\w+)', type):
            yield "{}.{}.{} {}".format(view, name, *field)


def _of_the_service(stage, replies):
    state = stage.folder / "state"
    journal = api.Run(state).table("journal").to_pylist()
    events = [event for row in journal if (event := msgspec.msgpack.decode(row["event"])[-1])]
    return {
        "topics": list(_topics(stage, events)),
        "journal tags": _tags(journal),
        "Bytewax steps": [f"{step} {key}" for step, key, _ in readings.snapshots(state)],
        "routes": [
            *(route for route, reply in replies.items() if reply.status_code == 200),
            *_fields("monitor /healthz", replies["monitor /healthz"].json()),
        ],
        "metrics": _metrics(replies["monitor /metrics"].text),
    }


def _tags(journal):
    """A tag counts where the view's `kind` and the stored event both have it."""
    for row in journal:
        event = msgspec.msgpack.decode(row["event"])[-1]
        if event is None or event["kind"] == row["kind"]:
            yield row["kind"]


def _metrics(text):
    for metric in text_string_to_metric_families(text):
        for sample in metric.samples:
            yield f"{sample.name} {metric.type}"
            yield from (f"{sample.name}{{{label}}}" for label in sample.labels)


def _topics(stage, events):
    """A field that one sends is read if spoiling it draws a refusal, or its value is kept."""
    yield from (name.removeprefix(PREFIX) for name in stage.topics())
    for topic in SENT_TOPICS:
        for message in stage.heard(topic):
            if "area_id" in message:  # the shift itself publishes one decision, without it
                yield from _fields(topic, message)
    for reject in stage.heard("rejects"):
        if field := json.loads(reject["raw"]).get("spoiled"):
            yield f"{reject['source'].removeprefix(PREFIX)}: {field}"
    for topic, tag in (("incidents", "Incident"), ("units", "UnitStatus")):
        kept = [value for event in events if event["kind"] == tag for value in event.values()]
        for message in stage.heard(topic):
            if "spoiled" not in message and "mark" not in message:
                yield from (f"{topic}: {name}" for name in message if message[name] in kept)
                if "status" in message and message["status"] in kept:
                    yield f"{topic}: status = {message['status']}"


def _api(run):
    for name in api.__all__:
        member = getattr(api, name)
        yield name
        if name not in ("InputError", "Situation"):  # which no user makes
            yield from _signature(name, member)
    yield from (f"Run.{name}" for name in dir(run) if not name.startswith("_"))
    yield from _signature("Run.table", api.Run.table)
    yield from _signature("Run.query", api.Run.query)
    yield from _signature("Situation.room", api.Situation.room)


def _signature(name, function):
    """A call that worked goes on working: no parameter moves, and none becomes required."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    yield f"{name} needs only ({', '.join(p.name for p in parameters if p.default is p.empty)})"
    for place, parameter in enumerate(parameters, 1):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            yield f"{name}({parameter.name}{default})"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name}({parameter.name}) is argument {place}"


def _seen_by_a_policy(folder):
    seen = set()

    class Watcher:
        def plan(self, situation):
            seen.add("homes.plan(situation)")
            return np.arange(len(situation.units))

        def place(self, situation, unit):
            seen.add("allocator.place(situation, unit)")
            return api.Placement(unit, int(situation.room(leaving=unit).argmax()), "It has room.")

        def move_ups(self, situation):
            seen.add("allocator.move_ups(situation)")
            return []

        def choose(self, situation, call, eta_s):
            seen.add("dispatcher.choose(situation, call, eta_s)")
            given = {"situation": situation, "call": call, "eta_s": eta_s}
            given |= {"station": situation.area.stations[0], "room": situation.room()}
            for path in SEEN_BY_A_POLICY:
                first, *rest = path.split(".")
                value = reduce(lambda value, name: getattr(value, name, ...), rest, given[first])
                if value is not ...:
                    seen.add(path if value is None else f"{path}: {_kind(value)}")
            return api.Choice(int(np.argmin(eta_s)), "nearest", "The nearest.")

    mine = api.policy("mine", dispatcher=Watcher(), allocator=Watcher(), homes=Watcher())
    api.replay(api.load_scenario(folder / SCENARIO), folder / "watched", mine)
    return seen


def _kind(value):
    array = np.asarray(value)
    kind = {"b": "bool", "i": "int", "f": "float", "U": "str"}.get(array.dtype.kind, "object")
    return kind + "[]" * array.ndim
