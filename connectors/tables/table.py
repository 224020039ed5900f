"""A table as text columns, each row knowing where it came from."""

import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute

from ...models.core.errors import InputError
from ...models.core.records.inputs import Reject
from ...models.core.types import Bools, Ints

pc: Any = pyarrow.compute  # its functions are generated, so a type checker cannot see them

TEXT = pa.large_string()
RAW_CHARS = 2_000
FORMULA_START = r"[-=+@]"
"""A spreadsheet runs a cell that begins so, unless an apostrophe comes first."""
_BLANK_WORDS = ("", "-", "--", "NA", "N/A", "#N/A", "<NA>", "NULL", "(NULL)", "NaN", "NaT", "None")
BLANKS = {
    form for word in _BLANK_WORDS for form in (word, word.lower(), word.upper(), word.title())
}
BLANKS.add(r"\N")
_LONGEST_BLANK = max(map(len, BLANKS))
_as_json = json.JSONEncoder(ensure_ascii=False).encode


@lru_cache(maxsize=1 << 16)
def name_key(name: str) -> str:
    """What is left of a name without case, accents, spaces and punctuation.

    >>> name_key(" Call Date/Time "), name_key("Priorité")
    ('calldatetime', 'priorite')
    """
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name).casefold()) or name.strip()


def texts(values: Iterable[str | None]) -> pa.Array:
    return pa.array(values, TEXT)


def to_bools(flags: pa.Array) -> Bools:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def distinct(column: pa.Array) -> tuple[list[str], Ints]:
    """Each value once, and each row's index among them. A blank is the last, as ''."""
    encoded = column.dictionary_encode()
    values = encoded.dictionary.to_pylist()
    return [*values, ""], encoded.indices.fill_null(len(values)).to_numpy().astype(np.int64)


def shown(value: str | None) -> str:
    """A value, quoted and short enough for a message."""
    value = value or ""
    return repr(value if len(value) <= 60 else value[:57] + "...")


@dataclass(frozen=True)
class Table:
    """A user's table, as columns of text.

    `rows` is the line or row number of each row, from 1, in the file `files[file_of[i]]`.

    `preamble` is the cells above the header. `decimal` is the mark that the format implies, if any.
    `crs` is the coordinate system that the file itself states.
    """

    source: str
    columns: dict[str, pa.Array]
    rows: Ints
    files: tuple[str, ...]
    file_of: Ints
    malformed: tuple[Reject, ...] = ()
    preamble: tuple[tuple[str, ...], ...] = ()
    notes: tuple[str, ...] = ()
    decimal: str | None = None
    crs: str | None = None
    _cleaned: set[str] = field(default_factory=set, init=False, repr=False, compare=False)

    @classmethod
    def of(cls, source: str, columns: dict[str, pa.Array], rows: Any, **more: Any) -> Self:
        """A table from one file."""
        rows = np.asarray(rows, np.int64)
        return cls(source, columns, rows, (source,), np.zeros(len(rows), np.int64), **more)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def names(self) -> list[str]:
        return list(self.columns)

    @cached_property
    def _by_key(self) -> dict[str, str]:
        return {name_key(name): name for name in reversed(self.columns)}

    def find(self, *names: str) -> str | None:
        """The header of the first of `names` that the table has."""
        found = (n if n in self.columns else self._by_key.get(name_key(n)) for n in names)
        return next((name for name in found if name is not None), None)

    def require(self, *names: str, remedy: str = "") -> str:
        if (found := self.find(*names)) is not None:
            return found
        close = get_close_matches(name_key(names[0]), self._by_key, 1)
        hint = f" Did you mean {self._by_key[close[0]]!r}?" if close else ""
        raise InputError(
            f"{self.source}: no column is named {names[0]!r}.{hint} {self.listing} {remedy}".strip()
        )

    @property
    def listing(self) -> str:
        more = ", ..." if len(self.columns) > 40 else "."
        return f"Its columns are {', '.join(map(shown, self.names[:40]))}{more}"

    def text(self, name: str) -> pa.Array:
        """The column without surrounding spaces, and null where it is blank."""
        if name not in self._cleaned:
            trimmed = pc.utf8_trim_whitespace(self.columns[name])
            if (pc.min(pc.binary_length(trimmed)).as_py() or 0) <= _LONGEST_BLANK:
                blank = pc.is_in(trimmed, texts(BLANKS))
                if pc.any(blank).as_py():
                    trimmed = pc.if_else(blank, pa.scalar(None, TEXT), trimmed)
            self.columns[name] = trimmed
            self._cleaned.add(name)
        return self.columns[name]

    def values(self, name: str) -> list[str | None]:
        return self.text(name).to_pylist()

    def value(self, name: str, row: int) -> str | None:
        return self.text(name)[int(row)].as_py()

    def filled(self, name: str) -> Bools:
        return to_bools(self.text(name).is_valid())

    def take(self, rows: Bools | Ints | slice) -> Self:
        if isinstance(rows, slice):
            index = np.arange(*rows.indices(len(self)))
        else:
            index = np.flatnonzero(rows) if rows.dtype == bool else rows
        columns = {name: column.take(index) for name, column in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[index], file_of=self.file_of[index])

    def select(self, names: Iterable[str]) -> Self:
        """Only these columns, under these names. One that the table lacks is blank."""
        found = {name: self.find(name) for name in names}
        columns = {
            name: pa.nulls(len(self), TEXT) if own is None else self.columns[own]
            for name, own in found.items()
        }
        return replace(self, columns=columns)

    def where(self, row: int) -> str:
        """The file and row, to begin a message with."""
        return f"{self.files[self.file_of[row]]}, row {self.rows[row]}"

    def reject(self, row: int, reason: str) -> Reject:
        return self.rejects(np.array([row]), reason)[0]

    def rejects(self, rows: Bools | Ints, reason: str, *names: str) -> list[Reject]:
        """A reject for each of `rows`. The values of the columns `names` follow the reason."""
        part = self.take(rows)
        cells = zip(*(column.to_pylist() for column in part.columns.values()), strict=True)
        refused = []
        for file, row, values in zip(part.file_of.tolist(), part.rows.tolist(), cells, strict=True):
            record = dict(zip(part.columns, values, strict=True))
            detail = ", ".join(f"{name} = {shown(record[name])}" for name in names)
            raw = _as_json(record)[:RAW_CHARS]
            why = f"{reason}: {detail}" if detail else reason
            refused.append(Reject(self.files[file], str(row), why, raw))
        return refused


def stop_at_malformed(table: Table) -> None:
    """For a table of which no row may be lost."""
    for bad in table.malformed[:1]:
        raise InputError(f"{bad.source}, row {bad.position}: {bad.reason}. Correct the row.")


def join_tables(source: str, parts: Sequence[Table]) -> Table:
    """One after another, under the names of the last, which must have every column."""
    first, names = parts[0], parts[-1].names
    parts = [part.select(names) for part in parts]
    files = {name: i for i, name in enumerate(dict.fromkeys(f for p in parts for f in p.files))}
    return Table(
        source,
        {name: pa.concat_arrays([part.columns[name] for part in parts]) for name in names},
        np.concatenate([part.rows for part in parts]),
        tuple(files),
        np.concatenate([np.array([files[f] for f in p.files])[p.file_of] for p in parts]),
        tuple(reject for part in parts for reject in part.malformed),
        first.preamble,
        tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        first.decimal if all(part.decimal == first.decimal for part in parts) else None,
        first.crs,
    )
