"""Numbers, times and labels as people and spreadsheets spell them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from math import isfinite, nan

import numpy as np

from bci_realtime.dsp.arrays import Array

_SPACES = " \u00a0\u202f'\u2019"
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?"}
_LONGEST_VALUE = 100
"""Split at the wrong separator, a whole line is one cell, which would be slow to match."""
_CLOCK = re.compile(
    r"(?:(\S{0,12}\d[-/.]\S{1,12})[ T])?(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?) ?([AP]M)?(?:Z|[+-][\d:]+)?"
)


@dataclass(frozen=True)
class Notation:
    decimal: str

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        groups = _SPACES + ("." if self.decimal == "," else ",")
        whole = rf"\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+"
        fraction = rf"[{self.decimal}](\d+)"
        return re.compile(
            rf"([-+−]?)(?=[{self.decimal}]?\d)({whole})?(?:{fraction}|[{self.decimal}](?<=\.))?([eE][-+]?\d+)?"
        )

    def number(self, cell: str) -> float | None:
        """NaN for a value that is marked as missing; None for what is no number."""
        cell = cell.strip()
        if (cell.startswith("(") and cell.endswith(")")) or cell.endswith("-"):  # As accountants write it.
            cell = "-" + cell.strip("()-")
        if match := self._pattern.fullmatch(cell):
            sign, whole, fraction, exponent = match.groups("")
            digits = re.sub(r"\D", "", whole)
            return float(f"{sign.replace('−', '-')}0{digits}.{fraction}{exponent}")
        return nan if cell.casefold() in _MISSING or cell.casefold().lstrip("+-") in ("inf", "nan") else None

    def plain_numbers(self, cells: Sequence[str]) -> Array | None:
        """The quick way through a column that has nothing unusual in it."""
        if self.decimal == ",":
            if "." in (text := "\n".join(cells)):
                return None
            cells = text.replace(",", ".").split("\n")
        try:
            return np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            return None

    def label(self, cell: str) -> str:
        """`2` for `2,0` and `2.0000000e+00`; empty for a missing value."""
        number = self.number(cell)
        if number is None:
            return cell.strip()
        return f"{number:.15g}" if isfinite(number) else ""


POINT, COMMA = Notation("."), Notation(",")


def is_value(cell: str) -> bool:
    """Whether this is a number in either notation, or a time of day."""
    if len(cell.strip()) > _LONGEST_VALUE:
        return False
    numbers = (POINT.number(cell), COMMA.number(cell))
    return (
        any(number is not None and isfinite(number) for number in numbers) or clock_seconds(cell) is not None
    )


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


def find_notation(cells: Iterable[str]) -> tuple[Notation, str | None]:
    """The notation that more cells need. With it a cell like `1,234`, if nothing shows what that means."""
    votes, doubtful = {POINT: 0, COMMA: 0}, None
    for cell in cells:
        if "," in cell or "." in cell:
            fitting = [notation for notation in votes if notation.number(cell) is not None]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
            elif fitting and "," in cell:
                doubtful = cell.strip()
    if doubtful and not any(votes.values()):
        return COMMA, doubtful
    return max(votes, key=votes.__getitem__), None


def clock_seconds(cell: str) -> float | None:
    """Seconds for `12:00:53.329`. A date counts only in ISO form, since 01/02 may be either month."""
    if not (match := _CLOCK.fullmatch(cell.strip())):
        return None
    date, hours, minutes, seconds, half_day = match.groups("")
    hour = int(hours or 0) % 12 + 12 * (half_day == "PM") if half_day else int(hours or 0)
    days = 0
    with suppress(ValueError):
        days = (datetime.fromisoformat(date) - datetime(1970, 1, 1)).days if date else 0
    return days * 86400 + hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", "."))
