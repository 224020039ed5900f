"""Aligned plain-text tables. Nothing is cut to fit, and no cell can drive the terminal."""

from collections.abc import Container, Sequence

from rich.cells import cell_len

from .console import printable


def text_table(
    rows: Sequence[Sequence[str]], heads: Sequence[str] = (), right: Container[int] = ()
) -> str:
    r"""`right` holds the columns to align to the right.

    >>> print(text_table([["a\nb", "1"]], ["name", "calls"], right=[1]))
    name  calls
    ----  -----
    a\nb      1
    """
    lines = [[_one_line(cell) for cell in row] for row in ([heads, *rows] if heads else rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    if heads:
        lines.insert(1, ["-" * width for width in widths])

    def padded(column: int, cell: str) -> str:
        gap = " " * (widths[column] - cell_len(cell))
        return gap + cell if column in right else cell + gap

    return "\n".join(
        "  ".join(padded(*cell) for cell in enumerate(line)).rstrip() for line in lines
    )


def _one_line(text: str) -> str:
    return printable(text).replace("\n", "\\n").replace("\t", "\\t")
