"""A table of results, the same for the terminal, a page, CSV and JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from textwrap import wrap
from typing import Any, NamedTuple

_NOTE_WIDTH = 100


class Figure(NamedTuple):
    """A number for programs, and how to write it for people."""

    value: float | None
    text: str

    def __str__(self) -> str:
        return self.text


Cell = str | int | Figure


def share(value: float | None, suffix: str = "") -> Figure:
    """A fraction, written in per cent."""
    return Figure(value, "n/a" if value is None else f"{100 * value:.1f}{suffix}")


def probability(p: float | None) -> Figure:
    return Figure(p, "n/a" if p is None else "< 0.001" if p < 0.001 else f"{p:.3f}")


@dataclass(frozen=True)
class Table:
    title: str
    heads: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    def values(self) -> list[list[str | float | None]]:
        return [[cell.value if isinstance(cell, Figure) else cell for cell in row] for row in self.rows]

    def as_json(self) -> dict[str, Any]:
        return {"title": self.title, "columns": list(self.heads), "rows": self.values(), "note": self.note}

    def lines(self) -> list[str]:
        """In columns of fixed width: the first to the left, the others to the right."""
        grid = [[str(cell) for cell in row] for row in (self.heads, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        body = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in grid]
        note = [line for paragraph in self.note.splitlines() for line in wrap(paragraph, _NOTE_WIDTH)]
        return [self.title, *(f"  {line}".rstrip() for line in (*body, *note))]
