"""CSV and its kin.

Arrow parses every block. One that is not simply a whole record on each line is first mended line
by line, so that a ragged row or a stray quote costs that row and no other.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ...models.core.errors import InputError
from ...models.core.limits import MAX_FIELD_CHARS, MAX_RECORD_LINES
from ...models.core.records.inputs import Reject
from ...models.core.types import Bools, Ints
from .decoding import Decoder
from .header import SAMPLE_ROWS, column_names, filled_count, header_row, is_wordy, without_filler
from .numbers import matches
from .table import RAW_CHARS, TEXT, Table, pc, texts

_SHORT = "fewer fields than the header. In such rows, the last ones are taken as blank."
_DELIMITERS = ("\t", ";", "|", ",", "^")

csv.field_size_limit(max(csv.field_size_limit(), MAX_FIELD_CHARS))


def read_delimited(source: str, decoder: Decoder, has_header: bool) -> Iterator[Table]:
    blocks = decoder.blocks()
    text = "".join(islice(blocks, 2))
    lines = text.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS]
    if stated := re.fullmatch(r'"?sep=([^\w"])"?\W*', lines[0], re.ASCII):
        lines[0] = ""
    delimiter = stated[1] if stated and stated[1].isascii() else _delimiter(source, lines)
    rows, starts = _sample(source, lines, delimiter)
    at = header_row(rows)
    if at is None:
        raise InputError(f"{source}: the file is empty. Export it again.")
    header = rows[at] if has_header else [""] * max(map(len, rows))
    skip = starts[at + 1] if has_header else int(bool(stated))
    layout = _Layout(source, delimiter, column_names(source, header))
    preamble = tuple(map(tuple, rows[:at])) if has_header else ()
    decimal = "." if delimiter == "," else None

    line, rest, short = skip + 1, "", ()
    for block in chain(["".join(text.split("\n", skip)[skip:])], blocks, [None]):
        text = rest + (block or "")
        if block is None and not text:
            break
        table, rest = layout.read(text, line, final=block is None)
        line += text.count("\n") - rest.count("\n")
        short = short or table.notes
        table = replace(table, preamble=preamble, notes=decoder.notes + short, decimal=decimal)
        yield without_filler(table, header)


def _sample(source: str, lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The first records, and the line that each starts on (with one more for the end)."""
    rows, starts = [], [0]
    while starts[-1] < len(lines):
        cells, used = _record(source, lines, starts[-1], delimiter)
        rows.append(cells or _loose(source, lines[starts[-1]], delimiter))
        starts.append(starts[-1] + used)
    return rows, starts


def _delimiter(source: str, lines: list[str]) -> str:
    """The one that gives a header of words, and splits the most lines below it."""

    def merit(delimiter: str) -> tuple[bool, int]:
        rows = [_loose(source, line, delimiter) for line in lines[:60] if line.strip()]
        at = header_row(rows) or 0
        split = [len(row) > 1 for row in rows[at:]]
        if not split or not split[0] or sum(split) * 2 < len(split):
            return False, 0
        return is_wordy(rows[at]) and filled_count(rows[at]) > 1 and all(split[:2]), sum(split)

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    best = max(merits, key=merits.__getitem__)
    return best if merits[best][1] else ","


def _loose(source: str, line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        raise _field_too_long(source) from None


def _field_too_long(source: str) -> InputError:
    return InputError(
        f"{source}: a field is over the limit of {MAX_FIELD_CHARS:,} characters. "
        "Export the table without that column."
    )


def _record(source: str, lines: list[str], at: int, delimiter: str) -> tuple[list[str] | None, int]:
    """The record that starts at a line, and how many lines it takes. None if a quote stays open."""
    line = lines[at]
    if '"' not in line:
        return line.split(delimiter), 1
    cells = _loose(source, line + "\n", delimiter)
    if not cells[-1].endswith("\n"):
        return cells, 1
    following = (lines[i] + "\n" for i in range(at, min(at + MAX_RECORD_LINES, len(lines))))
    reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return None, 1


@dataclass(frozen=True)
class _Layout:
    source: str
    delimiter: str
    names: list[str]

    def read(self, text: str, first_line: int, final: bool) -> tuple[Table, str]:
        """The block's records, and the lines to read again with the next block."""
        table, rest = None, ""
        spaced_quote = '"' in text and f'{self.delimiter} "' in text
        if not final and text.endswith("\n") and not spaced_quote:
            table = self._parse(text, first_line + np.arange(text.count("\n")))
        if table is None:
            table, rest = self._mend(text, first_line, final)
        for column in table.columns.values():
            long = column.nbytes > MAX_FIELD_CHARS
            if long and (pc.max(pc.utf8_length(column)).as_py() or 0) > MAX_FIELD_CHARS:
                raise _field_too_long(self.source)
        return table, rest

    def _parse(self, text: str, rows: Ints) -> Table | None:
        """None unless the text is exactly that many records, each as wide as the header."""
        data = text.encode() + b"\n"  # a quote left open on the last line swallows this one
        try:
            parsed = arrow_csv.read_csv(
                pa.BufferReader(data),
                arrow_csv.ReadOptions(
                    column_names=self.names, use_threads=False, block_size=len(data) + 1
                ),
                arrow_csv.ParseOptions(
                    delimiter=self.delimiter, newlines_in_values=True, ignore_empty_lines=False
                ),
                arrow_csv.ConvertOptions(column_types=dict.fromkeys(self.names, TEXT)),
            )
        except pa.ArrowInvalid:
            return None
        if len(parsed) != len(rows) + 1:
            return None
        parsed = parsed.combine_chunks()  # unlike a column's, a table's copies no lone chunk
        columns = {name: parsed[name].chunk(0)[:-1] for name in self.names}
        return Table.of(self.source, columns, rows)

    def _mend(self, text: str, first_line: int, final: bool) -> tuple[Table, str]:
        lines, width = text.removesuffix("\n").split("\n"), len(self.names)
        sound = self._sound(texts(lines))
        kept, malformed, notes, done, end = sound.copy(), [], (), 0, len(lines)
        for at in np.flatnonzero(~sound).tolist():
            if at < done:
                continue
            cells, used = _record(self.source, lines, at, self.delimiter)
            if cells is None and not final and len(lines) - at < MAX_RECORD_LINES:
                end = at
                break
            if used > 1 and self._swallows_rows(lines[at : at + used]):
                cells, used = None, 1
            done = at + used
            kept[at:done] = False
            if cells is None or filled_count(cells[width:]):
                raw = "\n".join(lines[at:done])[:RAW_CHARS]
                malformed.append(
                    Reject(self.source, str(first_line + at), self._complaint(cells), raw)
                )
                continue
            if not notes and len(cells) < width and filled_count(cells) > 1:
                notes = (f"{self.source}, row {first_line + at}: {_SHORT}",)
            kept[at], lines[at] = True, self._quoted((cells + [""] * width)[:width])
        rows = np.flatnonzero(kept[:end])
        table = self._parse("".join(lines[at] + "\n" for at in rows.tolist()), first_line + rows)
        assert table is not None, "every record was made as wide as the header"
        rest = "".join(line + "\n" for line in lines[end:])
        return replace(table, malformed=tuple(malformed), notes=notes), rest

    def _sound(self, lines: pa.Array) -> Bools:
        """Which lines are plainly one record of the right width."""
        gap = rf"\x{{{ord(self.delimiter):x}}}"
        field = f'(?:"[^"]*"|[^"{gap}]*)'
        simple = matches(lines, f"^{field}(?:{gap}{field})*$")
        bare = pc.replace_substring_regex(lines, '"[^"]*"', "")
        return simple & (pc.count_substring(bare, self.delimiter).to_numpy() == len(self.names) - 1)

    def _quoted(self, cells: list[str]) -> str:
        return self.delimiter.join('"' + cell.replace('"', '""') + '"' for cell in cells)

    def _swallows_rows(self, lines: list[str]) -> bool:
        """Whether what looks like one quoted field is whole rows between two stray quotes."""
        gaps = len(self.names) - 1
        return gaps > 0 and all(line.count(self.delimiter) >= gaps for line in lines if line)

    def _complaint(self, cells: list[str] | None) -> str:
        if cells is None:
            return "a quote is never closed"
        return (
            f"more fields than the header: {len(cells)} against {len(self.names)}; "
            f"quote the field that holds {self.delimiter!r}"
        )
