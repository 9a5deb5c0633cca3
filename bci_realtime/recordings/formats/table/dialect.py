"""How a table is written: its separator, its notation, and what stands above its numbers."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bci_realtime.errors import BciError
from bci_realtime.montage import is_electrode, microvolts_per_unit
from bci_realtime.recordings.formats.table.cells import (
    Notation,
    find_notation,
    is_missing,
    is_value,
    repaired,
)
from bci_realtime.recordings.limits import MOST_CHANNELS

# In order of preference. Comma and space is OpenBCI's, whose numbers may have decimal commas.
_SEPARATORS = ("\t", ";", "|", ", ", ",", " ", "\n")
_ROWS_TO_JUDGE = 20
_EMPTY = ' \t\r\n\0\x1a\ufeff\u00a0,;|"'


@dataclass(frozen=True)
class Dialect:
    separator: str
    notation: Notation
    width: int
    first_row: int
    """Index of the first line of numbers."""
    names: tuple[str, ...]
    """Empty texts if there is no header."""
    units: tuple[str, ...]
    preamble: str
    notes: tuple[str, ...]


def split_row(line: str, separator: str) -> list[str]:
    if '"' in line and separator != "\n":
        try:
            text = line.strip() if separator == " " else line
            return next(csv.reader([text], delimiter=separator[0], skipinitialspace=True))
        except csv.Error:
            return [line]
    if separator == " ":
        return line.split() if line.isascii() else re.split(r"[ \t]+", line.strip())
    return line.split(separator)


def is_filler(line: str) -> bool:
    """An empty row or a comment."""
    text = line.lstrip(_EMPTY)
    return not text or (text.startswith(("%", "#", "//")) and not text.startswith("#N/A"))


def find_dialect(path: Path, lines: Sequence[str]) -> Dialect:
    """`lines` is the start of the file."""
    filled = [index for index, line in enumerate(lines) if not is_filler(line)]
    separator = _find_separator([lines[index] for index in filled])
    if separator is None:
        raise BciError(
            f'"{path}" has no rows of numbers. Give a recording: EDF, BDF, GDF, XDF, BrainVision, FIF, '
            "EEGLAB, or a table with a row per sample."
        )
    rows = {index: split_row(lines[index], separator) for index in filled}
    later = list(rows.values())[len(rows) // 2 :]
    width = Counter(map(len, later)).most_common(1)[0][0]
    if width > MOST_CHANNELS:
        raise BciError(
            f'"{path}" has {width} columns, but the limit is {MOST_CHANNELS}. A table needs a row per sample '
            "and a column per channel: transpose it."
        )
    usual = sorted(sum(map(is_value, row)) for row in later[:_ROWS_TO_JUDGE])
    first = next(index for index in filled if _is_data(rows[index], usual[len(usual) // 2]))
    if _is_numbering(rows[first]) and first != filled[-1]:
        names, units, notes = [""] * width, [""] * width, list[str]()
        first = filled[filled.index(first) + 1]
    else:
        widths = {len(rows[index]) for index in filled if index >= first}
        names, units, notes = _find_header(path, lines[:first], separator, width, widths)
    data = [rows[index] for index in filled if index >= first]
    notation, doubtful = find_notation(
        cell for row in data[:: 1 + len(data) * width // 20_000] for cell in row
    )
    if doubtful:
        notes.append(
            f'The comma in "{doubtful}" in "{path.name}" is taken as a decimal comma. If it marks thousands, '
            "save the table without them."
        )
    preamble = "\n".join(lines[:first])
    return Dialect(separator, notation, len(names), first, tuple(names), tuple(units), preamble, tuple(notes))


def _find_separator(lines: Sequence[str]) -> str | None:
    """The one that leaves the fewest cells that are no values."""
    later = lines[len(lines) // 2 :][:_ROWS_TO_JUDGE]
    costs = {}
    for separator in _SEPARATORS:
        rows = [split_row(line, separator)[: MOST_CHANNELS + 1] for line in later]
        rows = [row for row in rows if (len(row) > 1 or separator == "\n") and any(map(is_value, row))]
        if len(rows) * 2 > len(later):
            odd = sorted(sum(not (is_value(cell) or is_missing(cell)) for cell in row) for row in rows)
            costs[separator] = odd[len(odd) // 2]
    # Under one name, 1,5 is one number and not two.
    if costs.get("\n") == 0 and "," not in lines[0] and is_electrode(lines[0]):
        return "\n"
    return min(costs, key=costs.__getitem__, default=None)


def _is_data(row: Sequence[str], usual_values: int) -> bool:
    """A line such as `Rate, 250` has a value too, but it starts with a word and has fewer."""
    values = sum(map(is_value, row))
    starts_well = is_value(row[0]) or is_missing(row[0])
    return values >= usual_values or (
        starts_well and values > 0 and values + sum(map(is_missing, row)) == len(row)
    )


def _is_numbering(row: Sequence[str]) -> bool:
    """The header that pandas gives to columns with no names."""
    cells = [cell.strip() for cell in row if cell.strip()]
    return len(cells) > 2 and any(cells == [str(start + n) for n in range(len(cells))] for start in (0, 1))


def _find_header(
    path: Path, above: Sequence[str], separator: str, width: int, widths: set[int]
) -> tuple[list[str], list[str], list[str]]:
    """(names, units, notes)"""
    units, blank = [""] * width, [""] * width
    for number, line in reversed(list(enumerate(above, 1))):
        if not line.strip(_EMPTY):
            continue
        text = repaired(line.lstrip("%#/ ") if is_filler(line) else line)
        cells = [cell.strip(" \t\u00a0\ufeff'") for cell in split_row(text, separator.strip(" ") or " ")]
        named = sum(map(bool, cells))
        bare = [cell.strip("[]()") for cell in cells]
        if len(cells) == width and 2 * sum(bool(microvolts_per_unit(cell)) for cell in bare) >= named > 0:
            units = bare
            continue
        has_electrodes = any(is_electrode(re.split(r"[ (\[]", cell)[0]) for cell in cells)
        is_prose = not has_electrodes and (is_filler(line) or (named == 1 and width > 2))
        if len(cells) > width and (len(cells) in widths or not any(cells[width:])) and not is_prose:
            cells = cells if len(cells) in widths else cells[:width]
            return cells, units + [""] * (len(cells) - width), []
        if len(cells) == width and not is_prose:
            return cells, units, []
        if len(cells) == width + 1 and has_electrodes and is_label_name(cells[-1]):
            return cells, [*units, ""], []
        if len(cells) == width - 1 and named > 1 and not is_prose and line.startswith('"'):
            return ["", *cells], units, []  # R leaves the column of row numbers unnamed.
        if is_filler(line):
            continue
        if has_electrodes and named > 1:
            raise BciError(
                f'Line {number} of "{path}" names {len(cells)} columns, but its rows have {width}. Give each '
                "column one name. If numbers have decimal commas, separate columns with semicolons."
            )
        return blank, units, [f'Line {number} of "{path.name}" is taken as a title: "{text.strip()[:40]}".']
    return blank, units, []


def is_label_name(name: str) -> bool:
    words = r"markers?|labels?|class(es)?|events?|trig(ger)?s?"
    words += r"|stim(ul(us|i))?|target|condition|task|cue|annotations?"
    return bool(re.fullmatch(rf"({words})[ _]?(\d*|channel|id|code|label|name|type)|y", name.casefold()))
