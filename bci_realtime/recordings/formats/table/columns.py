"""What each column of a table is: by its name, or by its values if it has none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bci_realtime.config.inputs import InputSettings
from bci_realtime.dsp.arrays import Array
from bci_realtime.errors import listing
from bci_realtime.montage import (
    channel_kind,
    describes_a_marker,
    is_electrode,
    is_marker_flag,
    microvolts_per_unit,
    name_key,
)
from bci_realtime.recordings.channels import Declared
from bci_realtime.recordings.formats.table.header import is_counter_name, is_label_name, is_time_name
from bci_realtime.recordings.formats.table.store import ParsedTable

_BOOKKEEPING = ("epoch", "date")
_NAME_AND_UNIT = re.compile(r"(.+?)\s*(?:[(\[]\s*(.*?)\s*[)\]]|[_/ ]([uµμmn]V))")
_OPENBCI_CHANNEL = re.compile(r"(exg|eeg) channel \d+", re.I)
_OPENBCI_COUNT = re.compile(r"number of channels\W+(\d{1,4})", re.I)
_CHANNELS_BY_TIME_COLUMN = {13: 4, 22: 8, 30: 16}
"""Since version 5, more columns lie between the EEG and the time."""
_MUSE = {"tp9", "af7", "af8", "tp10"}
_HEAD_ROWS = 5000


@dataclass
class Columns:
    names: Sequence[str]
    signals: dict[int, Declared] = field(default_factory=dict)
    labels: list[int] = field(default_factory=list)
    time: int | None = None
    counter: int | None = None
    is_openbci: bool = False
    notes: list[str] = field(default_factory=list)

    def name(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"


def assign_columns(table: ParsedTable, names: Sequence[str], options: InputSettings) -> Columns:
    columns = Columns(names)
    head = table.read(0, min(table.n_rows, _HEAD_ROWS), range(len(names)))
    wanted = name_key(options.markers or "")
    rest = []
    for column, name in enumerate(text.casefold() for text in names):
        is_text = column in table.texts
        if name_key(columns.name(column)) == wanted or is_label_name(names[column]):
            columns.labels.append(column)
        elif describes_a_marker(name):
            continue
        elif column in table.clocks or (not is_text and (is_time_name(name) or _is_unix_time(head[column]))):
            # Of two, the number is the more exact.
            if columns.time is None or (columns.time in table.clocks and column not in table.clocks):
                columns.time = column
        elif is_counter_name(name) or (column == 0 and not name and _is_counter(head[0])):
            columns.counter = column
        elif name not in _BOOKKEEPING and (not is_text or _labels_in(table, column)):
            rest.append(column)
    texts, numbers = [c for c in rest if c in table.texts], [c for c in rest if c not in table.texts]
    if not columns.labels:
        columns.labels = [column for column in texts if not is_electrode(names[column])]
    if not wanted:
        _drop_companions(table, columns)
    if _is_openbci(table, columns, head):
        _assign_openbci(table, columns, numbers)
    else:
        _assign_plain(table, columns, numbers, head)
    if unused := [columns.name(column) for column in texts if column not in columns.labels]:
        columns.notes.append(f'"{table.path.name}" has text in {", ".join(unused[:5])}, which was left out.')
    return columns


def _labels_in(table: ParsedTable, column: int) -> set[str]:
    return {*table.texts.get(column, ()), *(text for _, text in table.between_rows.get(column, ()))} - {""}


def _drop_companions(table: ParsedTable, columns: Columns) -> None:
    """Beside a column that holds a marker's value, the number of its type would pass for a second code."""
    companions = [
        column
        for column in columns.labels
        if (describes_a_marker(columns.names[column]) or is_marker_flag(columns.names[column]))
        and all(label.lstrip("-").isdigit() for label in _labels_in(table, column))
    ]
    values = [column for column in columns.labels if column not in companions]
    if companions and any(_labels_in(table, column) - {"0"} for column in values):
        columns.labels = values
        columns.notes.append(
            f'The events of "{table.path.name}" are taken from {listing(map(columns.name, values))}, and not '
            f"from {listing(map(columns.name, companions))}. Choose another column with --markers."
        )


def _is_openbci(table: ParsedTable, columns: Columns, head: Array) -> bool:
    if any(columns.names):
        return any(map(_OPENBCI_CHANNEL.fullmatch, columns.names))
    wraps = columns.counter == 0 and head[0].max() in (200, 254, 255) and (np.diff(head[0]) < 0).any()
    return wraps or bool(re.search(r"%\s*(openbci|obci)", table.dialect.preamble, re.I))


def _assign_openbci(table: ParsedTable, columns: Columns, numbers: list[int]) -> None:
    """A sample index, then 4, 8 or 16 channels in µV, then what the board and the GUI's version add."""
    columns.is_openbci = True
    if any(columns.names):
        eeg = [column for column in numbers if _OPENBCI_CHANNEL.fullmatch(columns.names[column])]
    else:
        columns.counter, numbers = 0, [column for column in numbers if column > 0]
        stated = _OPENBCI_COUNT.search(table.dialect.preamble)
        usual = max((count for count in (4, 8, 16) if count <= len(numbers)), default=len(numbers))
        if columns.time is not None and columns.time - 1 not in table.clocks:
            usual = _CHANNELS_BY_TIME_COLUMN.get(columns.time, usual)
        eeg = numbers[: int(stated[1]) if stated else usual]
        if not stated:
            columns.notes.append(
                f'"{table.path.name}" is taken as an OpenBCI table with {len(eeg)} channels. If that is '
                f"wrong, name all its {len(columns.names)} columns with --names."
            )
        if columns.time is not None and not columns.labels:
            columns.labels = [
                column for column in numbers if column == columns.time + 1 and column not in eeg
            ]
    columns.signals = {
        column: Declared(columns.names[column] or f"EXG Channel {number}", unit="uV", kind="eeg")
        for number, column in enumerate(eeg)
    }


def _assign_plain(table: ParsedTable, columns: Columns, numbers: list[int], head: Array) -> None:
    names, where = columns.names, f'of "{table.path.name}"'
    may_be_time = columns.time is None and len(numbers) > 1 and not is_electrode(names[numbers[0]])
    if may_be_time and _is_steady_rise(head[numbers[0]]):
        columns.time = numbers.pop(0)
        columns.notes.append(f"Column {columns.time + 1} {where} rises steadily, so it is taken as time.")
    for end in (-1, 0):
        if (
            not columns.labels
            and len(numbers) > 1
            and _holds_labels(table, numbers[end], names[numbers[end]])
        ):
            columns.labels = [numbers.pop(end)]
            columns.notes.append(
                f"Column {columns.labels[0] + 1} {where} holds whole numbers that seldom change, so it is "
                f"taken as labels. If that is wrong, name all {len(names)} columns with --names."
            )
    is_muse = _MUSE.issubset(map(name_key, names))
    has_electrodes = any(map(is_electrode, names))
    for column in numbers:
        name, unit = _split_unit(names[column])
        is_bookkeeping = not is_electrode(name) and (
            _is_counter(head[column]) or (has_electrodes and _is_stepwise(head[column]))
        )
        unit = unit or table.dialect.units[column] or "uV" * is_muse
        columns.signals[column] = Declared(name, "misc" * is_bookkeeping, unit)


def _holds_labels(table: ParsedTable, column: int, name: str) -> bool:
    """A column that never changes is more likely a dead channel, unless it is an unnamed last one."""
    if is_electrode(name) or channel_kind(name) != "eeg":
        return False
    values = table.column(column)
    return _is_stepwise(values) and (
        bool(np.ptp(values) > 0) or (not name and column == table.dialect.width - 1)
    )


def _split_unit(name: str) -> tuple[str, str]:
    match = _NAME_AND_UNIT.fullmatch(name)
    unit = match and (match[2] or match[3])
    return (
        (match[1], unit)
        if match and unit and not unit.isdigit() and microvolts_per_unit(unit)
        else (name, "")
    )


def _is_unix_time(values: Array) -> bool:
    """In seconds or milliseconds, from the year 2001 to 2096."""
    low, high = np.nanpercentile(values, [0, 100]) if np.isfinite(values).any() else (0, 0)
    return any(1e9 * scale < low <= high < min(4e9 * scale, low + 86400 * scale) for scale in (1, 1000))


def _is_counter(values: Array) -> bool:
    if len(steps := np.diff(values)) < 3:
        return False
    return bool(
        np.mean(steps == 1) > 0.9 or (np.mean(steps == 2) > 0.9 and values.max() <= 255 and (steps < 0).any())
    )


def _is_steady_rise(values: Array) -> bool:
    """A drifting electrode rises too, but not at every step and not along a line."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if len(steps) < 8 or not np.mean(steps >= 0) > 0.9:
        return False
    rises = np.diff(values[:: max(1, len(values) // 16)])
    typical = np.median(rises)
    return bool(typical > 0 and np.mean(abs(rises - typical) < 0.05 * typical) > 0.7)


def _is_stepwise(values: Array) -> bool:
    values = np.nan_to_num(values)
    changes = np.count_nonzero(np.diff(values))
    return bool((values == np.rint(values)).all() and changes <= max(1, len(values) / 10))
