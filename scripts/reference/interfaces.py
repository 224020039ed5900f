"""The commands, the Python API and the metrics."""

import inspect
from collections.abc import Iterator
from enum import EnumType
from typing import Any, get_args, get_type_hints

from typer.main import get_command

from sirenflow.app import api
from sirenflow.app.cli.application import build
from sirenflow.app.cli.commands.compare import PRESETS
from sirenflow.app.demo.city import SIZES
from sirenflow.app.feeding.vendors import SERVICES
from sirenflow.app.service.monitor import Metrics
from sirenflow.flows.live.metrics import REGISTRY
from sirenflow.models.policy.protocols import Allocator, Dispatcher, Planner

from .words import MEANINGS, code, docstring, module_text, table


def commands_page() -> Iterator[str]:
    yield "# Commands"
    yield (
        "Each exits 0 on success, and 2 for a mistake in the input. Results go to stdout, and all "
        "else to stderr. `sirenflow --version` prints the release."
    )
    for name, command in sorted(get_command(build()).commands.items()):
        yield from _command(name, command)


def _command(name: str, command: Any) -> Iterator[str]:
    yield from (f"## `sirenflow {name}`", inspect.cleandoc(command.help))
    if command.params:
        hints = get_type_hints(inspect.unwrap(command.callback))
        rows = (_parameter(option, _choices(hints[option.name])) for option in command.params)
        yield table(["Argument", "Default", "Meaning"], rows)
    yield from _more_about(name)
    for inner, subcommand in sorted(getattr(command, "commands", {}).items()):
        yield from _command(f"{name} {inner}", subcommand)


def _choices(hint: Any) -> list[str]:
    if isinstance(hint, EnumType):
        return [member.value for member in hint]
    return [choice for inner in get_args(hint) for choice in _choices(inner)]


def _parameter(option: Any, choices: list[str]) -> tuple[str, str, str]:
    meaning, _, stated = (option.help or "").partition(" [default: ")
    if option.param_type_name == "argument":
        name = code((option.metavar or option.name.upper()).strip("[]"))
    else:
        value = f" {option.metavar}" if option.metavar else ""
        name = code(option.opts[0] + value, *option.secondary_opts)
    default = getattr(option.default, "value", option.default)
    if option.required or stated or default is None or default is False:
        default = "required" if option.required else stated.rstrip("]")
    else:
        default = "on" if default is True else code(str(default).removesuffix(".0"))
    return name, default, meaning + f" One of {code(*choices)}." * bool(choices)


def _more_about(name: str) -> Iterator[str]:
    if name == "compare":
        yield table(["`--stress`", "Sets"], ((code(k), code(*v)) for k, v in PRESETS.items()))
    if name == "feed":
        rows = (
            (code(vendor), code(*s.keys) + " (optional)" * bool(s.keyless and s.keys),
             f"{s.every_s:g} s", f"{s.per_s:g}")
            for vendor, s in SERVICES.items()
        )  # fmt: skip
        yield table(["Vendor", "Environment", "Polls every", "Requests a second"], rows)
    if name in MEANINGS["commands"]:
        yield module_text(MEANINGS["commands"][name])


def api_page() -> Iterator[str]:
    yield from ("# Python API", "These are the names in `sirenflow.app.api`.")
    for name in sorted(api.__all__, key=lambda name: (name[0].isupper(), name)):
        thing = getattr(api, name)
        yield f"## `{name}`"
        if thing in (api.InputError, api.Situation):  # users meet these, and never make them
            yield docstring(thing).partition("\n")[0]
        else:
            yield from (code(_signature(thing)), docstring(thing))
        if thing is api.Run:
            yield _members(thing)
        if thing is api.write_city:
            rows = ((code(size), f"{low:,} to {high:,}") for size, (low, high) in SIZES.items())
            yield table(["Size", "Range"], rows)
        if thing is api.Situation:
            yield "Its arrays are read-only. Only these attributes are public."
            yield table(["Attribute", "Holds"], MEANINGS["situation"].items())
    for role, protocol in {
        "dispatcher": Dispatcher,
        "allocator": Allocator,
        "homes": Planner,
    }.items():
        yield from (f"## The role `{role}`", _members(protocol))


def _signature(function: Any) -> str:
    """With no annotations, whose text differs from one Python to the next."""
    parameters = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return f"{function.__name__}{inspect.Signature(plain)}"


def _members(kind: type) -> str:
    rows = (
        (code(name if isinstance(member, property) else _signature(member)), docstring(member))
        for name, member in vars(kind).items()
        if not name.startswith("_")
    )
    return table(["Member", "Gives"], rows)


def metrics_page() -> Iterator[str]:
    yield "# Metrics"
    yield "`/metrics` serves these. Those measured inside a role also have `role` and `process`."
    labels = {each.describe()[0].name: each._labelnames for each in REGISTRY._collector_to_names}
    rows = (
        (
            code(metric.name + "_total" * (metric.type == "counter")),
            metric.type,
            code(*labels.get(metric.name, getattr(metric, "_labelnames", ()))),
            metric.documentation,
        )
        for metric in (*Metrics([]).collect(), *REGISTRY.collect())
    )
    yield table(["Metric", "Type", "Labels", "Meaning"], sorted(rows))
