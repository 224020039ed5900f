"""What Sirenflow reads and writes for programs: views, topics and JSON files."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from msgspec import inspect

from sirenflow.connectors.history.catalog import connect, write_catalog
from sirenflow.connectors.history.comments import add_comments
from sirenflow.connectors.history.folder import new_run_folder
from sirenflow.connectors.history.tables import record_types
from sirenflow.connectors.messages.schemas import RECEIVED, SENT, json_schema
from sirenflow.connectors.messages.topics import Topic
from sirenflow.models.evaluation.results import Comparison
from sirenflow.models.evaluation.validation.results import Validation
from sirenflow.models.proposal.results import Proposal

from .words import MEANINGS, code, docstring, meanings_of, module_text, table

_COLUMNS = """
    SELECT view_name, views.comment, list((column_name, data_type, columns.comment)
        ORDER BY column_index)
    FROM duckdb_views() AS views JOIN duckdb_columns() AS columns ON table_oid = view_oid
    WHERE views.schema_name = 'main' AND NOT views.internal GROUP BY ALL ORDER BY view_name"""


class View(NamedTuple):
    """`columns` has each one's type and meaning, by name."""

    row: str
    columns: dict[str, tuple[str, str]]


@cache
def views() -> dict[str, View]:
    """As an empty run folder has them."""
    with TemporaryDirectory() as scratch:
        with new_run_folder(Path(scratch), overwrite=False) as folder:
            write_catalog(folder)
        with connect(scratch, versus=scratch) as db:
            add_comments(db)
            found = db.execute(_COLUMNS).fetchall()
    return {
        name: View(row, {column: (_sql_type(kind), text) for column, kind, text in columns})
        for name, row, columns in found
    }


def _sql_type(kind: str) -> str:
    name = kind.replace("TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ").partition("(")[0]
    return code(name + "[]" * kind.endswith(")[]"))


def views_page() -> Iterator[str]:
    yield "# Views"
    yield "Every view also has `area_id`. A stored view is a folder of Parquet files in `history/`."
    rows = (
        (f"[`{name}`](#{name})", "stored" * (name in record_types()), view.row)
        for name, view in views().items()
    )
    yield table(["View", "Kept", "A row for each"], rows)
    for name, view in views().items():
        rows = (
            (code(column), *said) for column, said in view.columns.items() if column != "area_id"
        )
        yield from (f"## `{name}`", table(["Column", "Type", "Meaning"], rows))


def topics_page() -> Iterator[str]:
    yield "# Topics"
    yield (
        "A name is `kafka.prefix`, a dot and the name below. A value is one JSON object in UTF-8, "
        "and times are ISO 8601 with an offset. Unknown fields are ignored. "
        "`sirenflow schema TOPIC` prints the JSON Schema."
    )
    for topic in (*SENT, *RECEIVED):
        schema = json_schema(topic)
        said = _field_meanings(topic, schema)
        rows = (
            (code(name), _json_type(field), "yes" * (name in schema["required"]), said[name])
            for name, field in schema["properties"].items()
            if name != "area_id"
        )
        who = "You send it." if topic in SENT else "You receive it, with `area_id` as well."
        yield from (f"## `{topic}`", f"{schema['description']} {who}")
        yield table(["Field", "Type", "Required", "Meaning"], rows)
    for title, module in MEANINGS["messages"].items():
        yield from (f"## {title}", module_text(module))


def _field_meanings(topic: Topic, schema: dict[str, Any]) -> dict[str, str]:
    if topic in MEANINGS:
        return meanings_of(topic, set(schema["properties"]) - {"area_id"})
    return {name: meaning for name, (_, meaning) in views()[topic].columns.items()}


def _json_type(field: dict[str, Any]) -> str:
    if "anyOf" in field:
        return " or ".join(map(_json_type, field["anyOf"]))
    if "enum" in field or "format" in field:
        return code(*field["enum"]) if "enum" in field else "time"
    return field["type"] if isinstance(field["type"], str) else " or ".join(field["type"])


def json_page() -> Iterator[str]:
    yield from ("# JSON results", "## `summary.json`", MEANINGS["json"]["summary"])
    seen: dict[type, inspect.StructType] = {}
    files = {"validation": Validation, "comparison": Comparison, "proposal": Proposal}
    for name, top in files.items():
        before = len(seen)
        _gather(inspect.type_info(top), seen)
        yield f"## `{name}.json`"
        for struct in list(seen.values())[before:]:
            fields = (
                f"`{field.name}`" + "".join(f" ({s.cls.__name__})" for s in _structs(field.type))
                for field in struct.fields
            )
            yield from (f"### {struct.cls.__name__}", docstring(struct.cls), ", ".join(fields))
            yield MEANINGS["json"].get(struct.cls.__name__, "")


def _gather(kind: inspect.Type, seen: dict[type, inspect.StructType]) -> None:
    for struct in _structs(kind):
        if struct.cls not in seen:
            seen[struct.cls] = struct
            for field in struct.fields:
                _gather(field.type, seen)


def _structs(kind: inspect.Type) -> list[inspect.StructType]:
    """The objects that a field holds: itself, or within a list or a map."""
    match kind:
        case inspect.StructType():
            return [kind]
        case inspect.UnionType():
            return [struct for option in kind.types for struct in _structs(option)]
        case inspect.CollectionType():
            return _structs(kind.item_type)
        case inspect.DictType():
            return _structs(kind.value_type)
    return []
