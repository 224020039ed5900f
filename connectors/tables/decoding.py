"""Bytes to text: byte-order marks, UTF-16, code pages and line ends."""

import codecs
import re
from collections.abc import Iterator

from ...models.core.errors import InputError
from ...models.core.limits import MAX_LINE_CHARS
from .sources import Source

BLOCK_BYTES = 4 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ESCAPED = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]


def encoding_of(head: bytes, stated: str | None = None) -> str:
    """What the bytes themselves show, else what is stated, else UTF-8."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return stated or "utf-8"


class Decoder:
    """Reads one source as text. A line that is not UTF-8 is read in a guessed code page."""

    def __init__(self, source: Source, encoding: str | None = None) -> None:
        self._source = source
        self._encoding = encoding_of(source.head(1024), encoding)
        self._code_page: str | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        if self._code_page is None:
            return ()
        return (
            f"{self._source.name} is not UTF-8, and was read as {self._code_page}. "
            "If its accented letters look wrong, save it as UTF-8.",
        )

    def blocks(self) -> Iterator[str]:
        r"""Whole lines, each ending in `\n` (but perhaps the last)."""
        errors = "surrogateescape" if self._encoding == "utf-8" else "strict"
        decoder, rest = codecs.getincrementaldecoder(self._encoding)(errors), ""
        with self._source.open() as stream:
            while True:
                data = stream.read(BLOCK_BYTES)
                try:
                    text = rest + decoder.decode(data, final=not data)
                except UnicodeError:
                    raise self._not_text() from None
                if not data:
                    break
                if "\r" in text:
                    text = text.replace("\r\r\n", "\n")
                body = text.rstrip("\r")  # it may be the first half of a line end
                cut = max(body.rfind("\n"), body.rfind("\r")) + 1
                rest = text[cut:]
                if len(rest) > MAX_LINE_CHARS:
                    raise InputError(
                        f"{self._source.name}: a line is over the limit of {MAX_LINE_CHARS:,} "
                        "characters. Check that this is a table."
                    )
                if cut:
                    yield self._tidy(text[:cut])
        if text := self._tidy(text):
            yield text

    def whole(self) -> str:
        errors = "surrogateescape" if self._encoding == "utf-8" else "strict"
        try:
            return self._tidy(self._source.read().decode(self._encoding, errors))
        except UnicodeError:
            raise self._not_text() from None

    def _not_text(self) -> InputError:
        return InputError(
            f"{self._source.name}: this is not valid {self._encoding} text. Save it as UTF-8."
        )

    def _tidy(self, text: str) -> str:
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        for stray in "\ufeff\0\x1a":
            if stray in text:  # far faster than a `replace` that finds nothing
                text = text.replace(stray, "")
        if text.isascii() or not _ESCAPED.search(text):
            return text
        lines = text.split("\n")
        legacy = {
            i: line.encode("utf-8", "surrogateescape")
            for i, line in enumerate(lines)
            if _ESCAPED.search(line)
        }
        self._code_page = self._code_page or _code_page(b"\n".join(legacy.values())[:100_000])
        for i, line in legacy.items():
            if self._code_page == "cp1252":  # only the stray bytes: the rest may be UTF-8
                lines[i] = lines[i].translate(_WESTERN)
            else:
                lines[i] = line.decode(self._code_page, "replace")
        return "\n".join(lines)


def _code_page(sample: bytes) -> str:
    """Western text has an accent here and there; other scripts have whole words of high bytes."""
    unread = sample.decode("utf-8", "surrogateescape")
    if len(_ESCAPED.findall(unread)) * 4 < len(re.findall(rb"[\x80-\xff]", sample)):
        return "cp1252"
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(len(run) for run in runs if len(run) > 2) * 2 < sum(map(len, runs)):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\x7a\x80-\xff]*", sample))
    best = from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"
