"""How a table is written: its separator, its notation, and what stands above its numbers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bci_realtime.errors import BciError
from bci_realtime.montage import is_electrode
from bci_realtime.recordings.formats.table.cells import (
    Notation,
    clock_seconds,
    find_notation,
    is_missing,
    is_value,
)
from bci_realtime.recordings.formats.table.header import find_header
from bci_realtime.recordings.formats.table.lines import is_filler, split_row, transposed
from bci_realtime.recordings.limits import MOST_CHANNELS

# In order of preference. Comma and space is OpenBCI's, whose numbers may have decimal commas.
_SEPARATORS = ("\t", ";", "|", ", ", ",", " ", "\n")
_ROWS_TO_JUDGE = 20
_CELLS_TO_JUDGE = 300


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
        raise transposed(path, f"{width} columns, where the limit is {MOST_CHANNELS}")
    row_names = {row[0].strip() for row in rows.values() if len(row) == width}
    if width > len(rows) and 2 * sum(map(is_electrode, row_names)) > max(2, len(rows)):
        raise transposed(path, "the names of electrodes down its first column")
    usual = sorted(sum(map(is_value, row)) for row in later[:_ROWS_TO_JUDGE])
    first = next(index for index in filled if _is_data(rows[index], usual[len(usual) // 2]))
    below = next((index for index in filled if index > first), first)
    if first == filled[0] and len(rows[first]) == width > 2 and _is_numbering(rows[first], rows[below]):
        names = ["" if is_value(cell) else cell.strip() for cell in rows[first]]
        units, notes, first = [""] * width, list[str](), below
    else:
        data_rows = [rows[index] for index in filled if index >= first]
        names, units, notes = find_header(path, lines[:first], separator, width, data_rows)
    data = [rows[index] for index in filled if index >= first]
    if separator == "," and not any(names) and _are_split_decimals(data):
        raise BciError(
            f'"{path}" seems to have commas both between its columns and in its numbers. Save it with '
            "semicolons between the columns, or with decimal points."
        )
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
        # A line with quotes is split at its commas either way, which would hide that it has no spaces.
        if separator == ", " and 2 * sum(separator in line for line in later) <= len(later):
            continue
        rows = [split_row(line, separator)[:_CELLS_TO_JUDGE] for line in later]
        rows = [row for row in rows if (len(row) > 1 or separator == "\n") and any(map(is_value, row))]
        if separator == " ":  # Prose has a number here and there.
            rows = [row for row in rows if 2 * sum(map(is_value, row)) >= len(row)]
        if len(rows) * 2 > len(later):
            odd = sorted(sum(not (is_value(cell) or is_missing(cell)) for cell in row) for row in rows)
            costs[separator] = odd[len(odd) // 2]
    # Under one name, 1,5 is one number and not two.
    if costs.get("\n") == 0 and "," not in lines[0] and is_electrode(lines[0]):
        return "\n"
    return min(costs, key=costs.__getitem__, default=None)


def _are_split_decimals(rows: Sequence[Sequence[str]]) -> bool:
    """Whole numbers only, and some like the 05 of 12,05."""
    cells = [cell for row in rows[:200] for cell in row]
    return not any("." in cell for cell in cells) and any(
        len(cell) > 1 and cell.startswith("0") and cell.isdigit() for cell in cells
    )


def _is_data(row: Sequence[str], usual_values: int) -> bool:
    """A line such as `Rate, 250` has a value too, but few. So has an event's row, after its time."""
    values = sum(map(is_value, row))
    if clock_seconds(row[0]) is not None and 2 * sum(map(is_missing, row)) >= len(row) > usual_values:
        return True
    return 2 * values > usual_values or 0 < values == len(row) - sum(map(is_missing, row))


def _is_numbering(row: Sequence[str], below: Sequence[str]) -> bool:
    """A header that gives channels numbers for names, as pandas does."""
    numbers = [cell.strip() for cell in row if is_value(cell)]
    counts = any(numbers == [str(start + n) for n in range(len(numbers))] for start in (0, 1))
    return counts and len(numbers) > 1 and not all(cell.strip().isdigit() for cell in below if is_value(cell))
